# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind network: the paper's hidden layers, on raw samples or behind a fixed front end.

Inputs are `(batch, symbols, 2 (fft_len + cp_len))`, and offsets are in subcarriers.
"""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from .._core.ofdm_layout import Layout
from .layers import real_form


def _hidden_layers(inputs: int, outputs: int) -> nn.Module:
    pairs = pairwise((inputs, 256, 128, 64, 32))
    layers = [layer for sizes in pairs for layer in (nn.Linear(*sizes), nn.ReLU())]
    return nn.Sequential(*layers, nn.Linear(32, outputs))


def _parts(samples: Tensor, layout: Layout) -> Tensor:
    return samples.reshape(-1, samples.shape[1], 2, layout.fft_len + layout.cp_len)


class PrintedFnn(nn.Module):
    def __init__(self, layout: Layout, symbols: int) -> None:
        super().__init__()
        self.layout, self.layers = layout, _hidden_layers(2 * layout.fft_len * symbols, 1)

    def forward(self, samples: Tensor) -> Tensor:
        return self.layers(_parts(samples, self.layout)[..., self.layout.cp_len :].flatten(1))


class Fnn(nn.Module):
    """The layers see averages over the symbols, which do not change with the data that was sent."""

    transform: Tensor
    to_lags: Tensor

    def __init__(self, layout: Layout, cfo_range: tuple[float, float]) -> None:
        super().__init__()
        self.layout, (self.low, self.high), size = layout, cfo_range, layout.fft_len
        waves = np.exp(-1j * np.pi * np.outer(np.arange(size), np.arange(2 * size)) / size)
        self.register_buffer("transform", real_form(waves / np.sqrt(size)), persistent=False)
        lags = np.vstack([waves.real, waves.imag]).T * 2 / size
        self.register_buffer("to_lags", torch.tensor(lags).float(), persistent=False)
        self.layers = _hidden_layers(4 * size + 2 * layout.cp_len + 1, 2)

    def forward(self, samples: Tensor) -> tuple[Tensor, Tensor]:
        parts, size, prefix = _parts(samples, self.layout), self.layout.fft_len, self.layout.cp_len
        bins = parts[..., prefix:].flatten(2) @ self.transform
        spectrum = (bins * bins).mean(1).reshape(-1, 2, 2 * size).sum(1)
        (a, b), (c, d) = parts[..., :prefix].unbind(2), parts[..., size:].unbind(2)
        features = [
            torch.log(spectrum + 1e-4) / 2,
            spectrum @ self.to_lags,
            3 * torch.cat([a * c + b * d, a * d - b * c], 2).mean(1),
            torch.log(torch.ones_like(a[..., :1]).sum(1) / 10),
        ]
        place, log_std = self.layers(torch.cat(features, 1)).split(1, 1)
        width = self.high - self.low
        return self.low + width * (0.5 + place / 2), width * torch.exp(log_std.clamp(-6, 2) - 1.5)
