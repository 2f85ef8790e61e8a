# SPDX-License-Identifier: GPL-3.0-or-later
"""liquid-dsp's OFDM frame search on noise, if Debian's libliquid-dev or its like is installed."""

import ctypes
import ctypes.util
from collections.abc import Iterator

import numpy as np
from gnuradio.cfosync import ofdm
from gnuradio.cfosync.sim import channel
from timing import Contest, Peer, timed


def contests() -> Iterator[Contest]:
    if not (name := ctypes.util.find_library("liquid")):
        return
    library = ctypes.CDLL(name)
    library.ofdmframesync_create.restype = ctypes.c_void_p
    search = ctypes.c_void_p(library.ofdmframesync_create(64, 16, 0, None, None, None))
    noise = channel.noise(np.random.default_rng(1), 4_000_000).astype(np.complex64)
    samples = ctypes.c_void_p(noise.ctypes.data)
    theirs = timed(lambda: library.ofdmframesync_execute(search, samples, len(noise)), 4)
    yield Contest(
        "ofdm.detect on noise, N = 64",
        timed(lambda: ofdm.detect(noise, 64, 16), 4),
        [Peer("liquid-dsp ofdmframesync", theirs)],
    )
