# SPDX-License-Identifier: GPL-3.0-or-later
"""What ResR is trained on, and how it is scored. Offsets are in cycles per pilot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from torch import nn

from .. import _native, onebit
from .._networks.model import Model
from .._networks.resr import network_input
from ..sim import onebit as sim_onebit
from ..sim import radios
from .loop import WithFixedError
from .printed import printed_network
from .resr import ResR

_SILENT_SHARE = 0.02
# The other batches have random pilots at random delays, so that a model serves any waveforms.
_OWN_PILOTS_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class ResrTask:
    pilots: np.ndarray
    cfo_range: tuple[float, float]
    snr_range: tuple[float, float]
    antennas: tuple[int, int]
    geometry: sim_onebit.Geometry
    quantised: bool
    batch: int
    printed: str | None = None  # which of the paper's architectures, if not ours

    @property
    def free_axes(self) -> dict[int, str]:
        return {0: "batch"}

    def network(self) -> nn.Module:
        if not self.printed:
            return ResR()
        users, length = self.pilots.shape
        return WithFixedError(printed_network(self.printed, self.antennas[1], length, users))

    def _blocks(
        self,
        rng: np.random.Generator,
        waveforms: np.ndarray,
        channels: np.ndarray,
        snr_db: float | np.ndarray,
    ) -> sim_onebit.Blocks:
        cfo = rng.uniform(*self.cfo_range, (len(channels), len(self.pilots)))
        return sim_onebit.receive(rng, waveforms, channels, cfo, snr_db, self.quantised)

    def _waveforms(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """As they are sent, and as the receiver believes them to be."""
        if self.printed or rng.random() < _OWN_PILOTS_SHARE:
            return self.pilots, self.pilots
        users, length = self.pilots.shape
        pilots = np.exp(2j * np.pi * rng.random((users, length)))
        times = np.arange(length) - rng.random((users, 1))
        sent, believed = (
            np.array(
                [
                    radios.interpolate(*pair, rolloff, True)
                    for pair in zip(pilots, times, strict=True)
                ]
            )
            for rolloff in (rng.uniform(*radios.ROLLOFFS), sum(radios.ROLLOFFS) / 2)
        )
        return sent, believed

    def inputs(self, samples: np.ndarray, waveforms: np.ndarray) -> np.ndarray:
        """What the network reads: a row for each pilot if it is as printed, else for each user."""
        if self.printed:
            return network_input(samples, self.quantised)
        return _native.resr_features(samples, waveforms, self.cfo_range, self.quantised)

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        antennas, users = round(np.exp(rng.uniform(*np.log(self.antennas)))), len(self.pilots)
        channels = self.geometry.draw(rng, self.batch, antennas, users)
        if not self.printed:
            channels *= rng.random((self.batch, 1, users)) > _SILENT_SHARE
        sent, believed = self._waveforms(rng)
        blocks = self._blocks(rng, sent, channels, rng.uniform(*self.snr_range, self.batch))
        inputs = self.inputs(blocks.samples, believed)
        return inputs, blocks.cfo.reshape(len(inputs), -1)

    draw_unseen = draw

    def contract(self) -> dict[str, Any]:
        return {
            "format_version": 1 if self.printed else 2,
            "kind": "resr",
            "pilots": np.stack([self.pilots.real, self.pilots.imag], axis=-1).tolist(),
            "antennas": self.antennas[1] if self.printed else None,
            "quantised": self.quantised,
            "cfo_range": list(self.cfo_range),
        }

    def scores(self, rng: np.random.Generator, model: Model, count: int) -> dict[str, Any]:
        """Squared errors in 1e-4, by SNR, beside the constant, LS, MLE and the bound."""
        users, length = self.pilots.shape
        antennas = int(np.clip(32, *self.antennas))
        low, high = np.clip(self.cfo_range, -0.5, 0.5) / length
        limits = (low, high) if low < high else None
        table: dict[str, dict[str, str]] = {}
        for snr_db in sorted({float(np.clip(snr, *self.snr_range)) for snr in (0, 10, 20)}):
            blocks = self._blocks(
                rng, self.pilots, self.geometry.draw(rng, count, antennas, users), snr_db
            )
            guesses = {"constant": np.full_like(blocks.cfo, np.mean(self.cfo_range))}
            for method in ("ls", "mle"):
                found = onebit.estimate(blocks.samples, self.pilots, method, cfo_limits=limits)
                guesses[method] = found.cfo * length
            guesses["network"] = model.run(self.inputs(blocks.samples, self.pilots))[0].reshape(
                count, users
            )
            squares = {name: (guess - blocks.cfo) ** 2 for name, guess in guesses.items()}
            squares["bound"] = sim_onebit.cramer_rao_bound(
                blocks, self.pilots, snr_db, self.quantised
            )
            for name, values in squares.items():
                cell = f"{1e4 * np.mean(values):.3g} / {1e4 * np.median(values):.3g}"
                table.setdefault(name, {})[f"{snr_db:g} dB"] = cell
        title = f"mean / median squared error in 1e-4 (cycles per pilot)^2, {antennas} antennas"
        return {"title": f"{title}, {count} pilots", "table": table}
