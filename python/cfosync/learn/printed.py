# SPDX-License-Identifier: GPL-3.0-or-later
"""ResR as its paper prints it, and the paper's rivals cut down to what a CPU can train.

Each maps `(batch, antennas, 2 length)` to `(batch, users)` offsets and gives no error estimate.
"""

from torch import Tensor, nn
from torch.nn import functional

from .layers import ResidualStack

_KERNELS = 32


def _images(samples: Tensor) -> Tensor:
    return samples.reshape(-1, samples.shape[1], 2, samples.shape[2] // 2).permute(0, 2, 3, 1)


def _convolution(inputs: int = _KERNELS) -> nn.Module:
    return nn.Conv2d(inputs, _KERNELS, 3, padding=1)


class _Separation(nn.Module):
    """The residual stack, then one value per sample and kernel across the antennas."""

    def __init__(self, antennas: int) -> None:
        super().__init__()
        self.extract = nn.Sequential(_convolution(2), nn.SELU(), ResidualStack(_convolution))
        self.combine = nn.Conv2d(_KERNELS, _KERNELS, (1, antennas))

    def forward(self, samples: Tensor) -> Tensor:
        return functional.selu(self.combine(self.extract(_images(samples))))[..., 0]


class _Recurrent(nn.Module):
    """`(batch, features, steps)` through two LSTMs, a GRU and a dense layer."""

    def __init__(self, features: int, users: int) -> None:
        super().__init__()
        self.lstm, self.gru = nn.LSTM(features, 128, 2), nn.GRU(128, 64)
        self.dense = nn.Linear(64, users)

    def forward(self, sequences: Tensor) -> Tensor:
        return self.dense(self.gru(self.lstm(sequences.permute(2, 0, 1))[0])[1][0])


class _OnImages(nn.Sequential):
    def forward(self, samples: Tensor) -> Tensor:
        return super().forward(_images(samples))


class _OnSequences(_Recurrent):
    def forward(self, samples: Tensor) -> Tensor:
        return super().forward(samples.reshape(-1, 2 * samples.shape[1], samples.shape[2] // 2))


def printed_network(name: str, antennas: int, length: int, users: int) -> nn.Module:
    def dense(inputs: int, width: int) -> list[nn.Module]:
        return [nn.Flatten(), nn.Linear(inputs, width), nn.SELU(), nn.Linear(width, users)]

    if name == "resr":
        return nn.Sequential(_Separation(antennas), _Recurrent(_KERNELS, users))
    if name == "resd":
        return nn.Sequential(_Separation(antennas), *dense(_KERNELS * length, 256))
    if name == "rnn":
        return _OnSequences(2 * antennas, users)
    layers = [_convolution(2), nn.SELU(), _convolution(), nn.SELU(), _convolution(), nn.SELU()]
    return _OnImages(*layers, *dense(_KERNELS * antennas * length, 16))
