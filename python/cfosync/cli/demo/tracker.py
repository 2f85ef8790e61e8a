# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's drifting carrier."""

from typing import Any

import numpy as np

from ... import cfo_corrector, cfo_tracker, ls_dft_cfo
from ...sim import channel, flow
from .outcome import Outcome

_RATE, _TONE, _WINDOW, _WINDOWS = 48e3, 6e3, 1024, 96
_START_HERTZ, _HERTZ_PER_SECOND = -700.0, 800.0
_FADE = slice(48 * _WINDOW, 64 * _WINDOW)
_SHOWN_HERTZ = 1200


def tracker_scene(rng: np.random.Generator, before: Any, after: Any) -> Outcome:
    time = np.arange(_WINDOWS * _WINDOW) / _RATE
    sent = np.exp(2j * np.pi * (_TONE + _START_HERTZ + _HERTZ_PER_SECOND * time / 2) * time)
    sent[_FADE] = 0
    received = sent + channel.noise(rng, len(sent), power=0.5)
    chain = [ls_dft_cfo(_WINDOW, _TONE, samp_rate=_RATE), cfo_tracker(), cfo_corrector()]
    result = flow.run(chain, received)

    hertz = np.fft.fftfreq(_WINDOW, 1 / _RATE) - _TONE
    shown = np.abs(hertz) < _SHOWN_HERTZ
    panels = (before, received, "Oranges"), (after, result.outputs[0], "Blues")
    for axes, samples, colours in panels:
        bins = np.abs(np.fft.fft(samples.reshape(-1, _WINDOW) * np.hanning(_WINDOW)))[:, shown]
        extent = 0, time[-1], hertz[shown][0] / 1e3, hertz[shown][-1] / 1e3
        # The noise stays blank, which also keeps the picture's file small.
        floor = 4 * np.median(bins)
        axes.imshow(bins.T, cmap=colours, vmin=floor, origin="lower", extent=extent, aspect="auto")
        axes.set(xticks=[0, 1, 2], yticks=[-1, 0, 1], box_aspect=1)
        axes.xaxis.set_major_formatter("{x:g} s")
    before.set_ylabel("kHz", labelpad=0)
    after.set_yticks([])
    seconds = result.column("offset") / _RATE
    rows = [
        (f"at {moment:.2f} s", _START_HERTZ + _HERTZ_PER_SECOND * moment, estimated)
        for moment, estimated in zip(seconds, result.column("cfo_hz"), strict=True)
    ]
    story = f"a carrier that climbs by {_HERTZ_PER_SECOND:.0f} Hz a second, through a fade"
    return Outcome("a drifting carrier", story, rows[15::16])
