# SPDX-License-Identifier: GPL-3.0-or-later
"""The shipped ResR: the paper's layers, on the rows that the C++ front end makes for each user.

`lib/kernel/onebit/resr_features.h` says what a row holds. Offsets are in cycles per pilot.
"""

import torch
from torch import Tensor, nn

from .. import _native
from .layers import ResidualStack, Selu, constant_start, selu

_ANSWER, _RIVALS, _SCALARS, _SEQUENCES, _SEGMENTS = _native.resr_row_layout()
_WIDTH, _MEMORY, _DENSE = 16, 32, 64
_STEPS = 4  # of the recurrent layers
_LOG_STD_LIMITS = (-6, 4)  # keep a wild row's loss finite


def _convolution(inputs: int = _WIDTH) -> nn.Module:
    # The rows lie side by side as one image, which onnxruntime runs many times faster than a batch.
    return nn.Conv2d(inputs, _WIDTH, (3, 1), padding=(1, 0))


class ResR(nn.Module):
    """`(rows, row size)` -> offsets and their standard errors, `(rows, 1)`.

    The residual stack, the combining convolution, the LSTM and the GRU read the user's sequences.
    They correct the likelihood's answer, and tell how far to trust each of its rivals.
    """

    def __init__(self) -> None:
        super().__init__()
        context, stride = _RIVALS + _SCALARS, _SEGMENTS // _STEPS
        self.first = _convolution(_SEQUENCES)
        self.context = nn.Linear(context, _WIDTH)
        self.stack = ResidualStack(_convolution, Selu)
        self.combine = nn.Conv2d(_WIDTH, _MEMORY, (stride, 1), (stride, 1))
        self.lstm, self.gru = nn.LSTM(_MEMORY, _MEMORY), nn.GRU(_MEMORY, _MEMORY)
        self.dense = nn.Sequential(
            nn.Linear(2 * _MEMORY + context, _DENSE),
            Selu(),
            constant_start(nn.Linear(_DENSE, 2 + _RIVALS), *[0] * (2 + _RIVALS)),
        )

    def forward(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        mean, std, context, sequences = rows.split(
            [1, 1, _RIVALS + _SCALARS, _SEQUENCES * _SEGMENTS], 1
        )
        image = sequences.t().reshape(1, _SEQUENCES, _SEGMENTS, -1)
        features = selu(self.first(image) + self.context(context).t().reshape(1, _WIDTH, 1, -1))
        steps = selu(self.combine(self.stack(features)))[0].permute(1, 2, 0)
        last = self.gru(self.lstm(steps)[0])[1][0]
        outputs = self.dense(torch.cat([last, steps.mean(0), context], 1))
        shift, log_std, trust = outputs.split([1, 1, _RIVALS], 1)
        shift = shift + (trust * context[:, :_RIVALS]).sum(1, keepdim=True)
        return mean + std * shift, std * torch.exp(log_std.clamp(*_LOG_STD_LIMITS))
