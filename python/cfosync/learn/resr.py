"""The shipped ResR: the paper's layers behind a front end that knows the signal model.

Complex products are written as real ones, which ONNX needs. A row of N complex samples is N real
parts and then N imaginary ones, and a channel's K gains likewise. Inside, antennas lie on the
last axis, where onnxruntime's loops are quickest. Offsets are in cycles per block.
"""

import math
from typing import NamedTuple, cast

import numpy as np
import torch
from torch import Tensor, nn

from .layers import ResidualStack, Selu, constant_start, real_form, selu

_STAGES = (3, 3, 3)
_WIDTH, _MEMORY = 16, 32


class Basis(NamedTuple):
    """The pilots at trial offsets: `columns @ gains` is what the antennas hear."""

    waves: Tensor  # (batch, 2 users, 2 length)
    slopes: Tensor  # their derivatives by the offsets
    columns: Tensor  # the waves, transposed
    fit: Tensor  # fit @ samples gives the least-squares gains


def _log(values: Tensor) -> Tensor:
    return torch.log(values + 1e-4)


class LeastSquares(nn.Module):
    """The fixed part: a filter bank for each user, then Gauss-Newton steps."""

    bank: Tensor
    grid: Tensor
    time: Tensor
    pilots: Tensor
    quarter_turned: Tensor
    twice_identity: Tensor

    def __init__(self, pilots: np.ndarray, cfo_range: tuple[float, float]) -> None:
        super().__init__()
        self.users, self.length = pilots.shape
        self.low, self.high = cfo_range
        time = 2 * np.pi * (np.arange(self.length) - (self.length - 1) / 2) / self.length
        grid = np.linspace(*cfo_range, 3 + math.ceil(6 * (self.high - self.low)))
        trials = pilots[:, None] * np.exp(1j * grid[:, None] * time)
        clutter = np.einsum("kgn,kgm->knm", trials, trials.conj()) / len(grid)
        whitening = np.linalg.inv(clutter.sum(axis=0) - clutter + 0.5 * np.eye(self.length))
        filters = np.einsum("knm,kgm->kgn", whitening, trials)
        filters /= np.sqrt(np.sum(trials.conj() * filters, axis=-1, keepdims=True).real)
        for name, value in {
            "bank": real_form(filters.reshape(-1, self.length)),
            "grid": torch.tensor(grid).float(),
            "time": torch.tensor(np.tile(time, 2)).float(),
            "pilots": real_form(pilots),
            "quarter_turned": real_form(1j * pilots),
            "twice_identity": 2 * torch.eye(2 * self.users),
        }.items():
            self.register_buffer(name, value, persistent=False)
        # The pseudo-inverse's iteration must start below the largest eigenvalue that can occur.
        overlap = np.abs(np.einsum("kgn,lhn->klgh", trials, trials.conj())).max(axis=(2, 3))
        self.first_inverse = 1.5 / np.linalg.eigvalsh(overlap).max()

    def basis(self, cfo: Tensor) -> Basis:
        angle = torch.cat([cfo, cfo], 1).unsqueeze(2) * self.time
        cos, sin = torch.cos(angle), torch.sin(angle)
        waves = cos * self.pilots + sin * self.quarter_turned
        slopes = (cos * self.quarter_turned - sin * self.pilots) * self.time
        columns = waves.transpose(1, 2)
        gram = waves @ columns
        inverse = self.first_inverse * (self.twice_identity - self.first_inverse * gram)
        for _ in range(2 if self.users <= 2 else 4):  # Newton-Schulz
            inverse = inverse @ (self.twice_identity - gram @ inverse)
        return Basis(waves, slopes, columns, inverse @ waves)

    def by_user(self, values: Tensor) -> Tensor:
        """Adds the two rows that each user has on axis 1."""
        return values[:, : self.users] + values[:, self.users :]

    def by_sample(self, values: Tensor) -> Tensor:
        values = self.by_user(values)
        return values[..., : self.length] + values[..., self.length :]

    def beams(self, gains: Tensor, errors: Tensor, basis: Basis) -> Tensor:
        """The errors as each user's beam hears them, less what other gains would explain."""
        beams = gains @ errors.transpose(1, 2) / torch.ones_like(gains[:1, :1]).sum()
        return beams - beams @ basis.columns @ basis.fit

    def power(self, gains: Tensor) -> Tensor:
        return self.by_user((gains * gains).mean(2))

    def forward(self, samples: Tensor) -> Tensor:
        heard = self.bank @ samples
        energy = (heard * heard).mean(2).reshape(-1, 2, self.users, len(self.grid)).sum(1)
        share = energy / (energy.amax(2, keepdim=True) + 1e-6)
        cfo = torch.softmax(40 * share, 2) @ self.grid
        for _ in range(2):
            basis = self.basis(cfo)
            gains = basis.fit @ samples
            pull = self.by_user((self.beams(gains, samples, basis) * basis.slopes).sum(2))
            step = pull / (self.power(gains) * self.length * math.pi**2 / 3 + 1e-3)
            cfo = (cfo + step.clamp(-0.2, 0.2)).clamp(self.low, self.high)
        return cfo


class SignStage(nn.Module):
    """One step towards gains that explain the signs. A small network sets its pace per antenna."""

    def __init__(self) -> None:
        super().__init__()
        self.pace = nn.Sequential(
            nn.Linear(4, 12), nn.Tanh(), constant_start(nn.Linear(12, 3), 1.7, -0.7, 0.15)
        )

    def forward(
        self, gains: Tensor, velocity: Tensor, misfit: Tensor, push: Tensor
    ) -> tuple[Tensor, Tensor]:
        own = _log(torch.cat([misfit, (gains * gains).sum(1, keepdim=True)], 1)) / 2
        first, last = cast(nn.Linear, self.pace[0]), cast(nn.Linear, self.pace[2])
        shared = first.weight[:, 2:] @ own.mean(2, keepdim=True) + first.bias[:, None]
        hidden = torch.tanh(first.weight[:, :2] @ own + shared)
        rate, momentum, growth = torch.exp(last.weight @ hidden + last.bias[:, None]).split(1, 1)
        velocity = momentum * velocity + rate * push
        return growth * (gains + velocity), velocity


class Core(nn.Module):
    """The paper's residual stack, combining convolution, LSTM and GRU, on one user's sequence."""

    def __init__(self, sequences: int, scalars: int, length: int) -> None:
        super().__init__()
        self.stride = math.ceil(length / 4)
        self.first = nn.Conv1d(sequences, _WIDTH, 3, padding=1)
        self.context = nn.Linear(scalars, _WIDTH)
        self.stack = ResidualStack(lambda: nn.Conv1d(_WIDTH, _WIDTH, 3, padding=1), Selu)
        self.combine = nn.Conv1d(_WIDTH, _MEMORY, self.stride, self.stride, -length % self.stride)
        self.lstm, self.gru = nn.LSTM(_MEMORY, _MEMORY), nn.GRU(_MEMORY, _MEMORY)
        self.dense = nn.Sequential(
            nn.Linear(2 * _MEMORY + scalars, 64),
            Selu(),
            constant_start(nn.Linear(64, 4), 0, 0, 0, 0),
        )

    def forward(self, sequences: Tensor, scalars: Tensor) -> Tensor:
        features = selu(self.first(sequences) + self.context(scalars).unsqueeze(2))
        steps = selu(self.combine(self.stack(features))).permute(2, 0, 1)
        last = self.gru(self.lstm(steps)[0])[1][0]
        return self.dense(torch.cat([last, steps.mean(0), scalars], 1))


class ResR(nn.Module):
    """`(batch, antennas, 2 length)` -> offsets and their standard errors, `(batch, users)`.

    All users share the weights, and antennas enter only through means, so any number will do.
    """

    def __init__(self, pilots: np.ndarray, cfo_range: tuple[float, float], quantised: bool) -> None:
        super().__init__()
        self.front = LeastSquares(pilots, cfo_range)
        self.quantised = quantised
        self.passes = nn.ModuleList(
            nn.ModuleList(SignStage() for _ in range(count)) for count in _STAGES
        )
        self.stride = nn.Sequential(
            nn.Linear(7, 24), nn.Tanh(), constant_start(nn.Linear(24, 1), 0)
        )
        self.core = Core(7, 11, self.front.length)

    def _errors(
        self, samples: Tensor, ones: Tensor, gains: Tensor, basis: Basis
    ) -> tuple[Tensor, Tensor]:
        """Which way each sample pulls the model, and how hard. `ones` is 1 where a sign is +1."""
        if not self.quantised:
            errors = (samples - basis.columns @ gains / 3) / 3
            return errors, errors * errors
        # The logistic law, not the Gaussian one: onnxruntime has no fast form of that.
        errors = ones - torch.sigmoid(basis.columns @ gains)
        return errors, errors.abs()

    def _summary(
        self, gains: Tensor, pull: Tensor, misfit: Tensor, cfo: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """A Newton step, a rough standard error, and scalars that describe each user."""
        front = self.front
        power, antennas = front.power(gains), torch.ones_like(misfit).sum(2)
        misfit = misfit.mean(2)
        softness = misfit / 2 if self.quantised else torch.full_like(misfit, 1 / 9)
        curvature = (power + 0.02) * (softness + 1e-3) * (front.length * math.pi**2 / 3)
        noise = 1 if self.quantised else 9 * misfit + 1e-6
        std = torch.rsqrt(curvature * antennas / noise + 12)
        step = pull / curvature
        centred = (2 * cfo - front.low - front.high) / (front.high - front.low)
        scalars = [_log(power) / 2, _log(power.sum(1, keepdim=True)) / 2, _log(misfit) / 2]
        scalars += [
            torch.log(antennas) - 3,
            torch.log(std) + 4,
            torch.tanh(step / std / 4),
            centred,
        ]
        return step, std, torch.stack([scalar.expand_as(cfo) for scalar in scalars], 2)

    def forward(self, samples: Tensor) -> tuple[Tensor, Tensor]:
        front = self.front
        samples = samples.transpose(1, 2).contiguous()
        ones = torch.relu(samples)
        start = cfo = front(samples)
        basis = front.basis(cfo)
        linear = basis.fit @ samples
        linear_beams = front.beams(linear, samples, basis)
        sequences = [front.by_sample(linear_beams * wave) for wave in basis[:2]]
        sequences = [sequence / (front.power(linear).unsqueeze(2) + 0.01) for sequence in sequences]
        gains, velocity = 3 * linear, torch.zeros_like(linear)

        for index, stages in enumerate(self.passes):
            for stage in stages.children() if self.quantised else ():
                errors, misfit = self._errors(samples, ones, gains, basis)
                gains, velocity = stage(gains, velocity, misfit.mean(1, True), basis.fit @ errors)
            errors, misfit = self._errors(samples, ones, gains, basis)
            beams = front.beams(gains, errors, basis)
            pulls = front.by_sample(beams * basis.slopes)
            step, std, scalars = self._summary(gains, pulls.sum(2), misfit.mean(1, True), cfo)
            if index < len(_STAGES) - 1:
                step = step * torch.exp(self.stride(scalars).squeeze(2))
                cfo = cfo + 0.2 * torch.tanh(5 * step)
                basis = front.basis(cfo)

        # Where in the block the signs are close to flipping, and so tell the most.
        stakes = front.by_sample((gains * gains) @ misfit.transpose(1, 2))
        stakes = stakes / (stakes.mean(2, keepdim=True) + 1e-6)
        along = front.by_sample(beams * basis.waves)
        size = torch.sqrt((pulls * pulls + along * along).mean(2, keepdim=True) + 1e-8)
        ramp = front.time[: front.length].expand_as(pulls) / 2
        sequences += [pulls / size, along / size, stakes - 1, stakes * ramp * ramp - 1, ramp]
        moved = (cfo - start) / std
        room = torch.tanh((cfo - front.low) / std / 3) - torch.tanh((front.high - cfo) / std / 3)
        extra = [
            torch.tanh(moved / 4),
            room,
            _log(front.power(linear)) / 2,
            torch.log(size[..., 0]) / 2,
        ]
        scalars = torch.cat([scalars, torch.stack(extra, 2)], 2)
        outputs = self.core(torch.stack(sequences, 2).flatten(0, 1), scalars.flatten(0, 1))
        shift, gain, pull_back, log_std = outputs.reshape(-1, front.users, 4).unbind(2)

        cfo = cfo + 0.2 * torch.tanh(5 * step) * (1 + gain) + std * shift
        cfo = cfo - pull_back * std * std * 12 * (cfo - (front.low + front.high) / 2)
        return cfo, std * torch.exp(log_std.clamp(-6, 4))
