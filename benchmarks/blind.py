# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind estimators."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio import cfosync
from gnuradio.cfosync._core.ofdm_layout import Layout, centred_carriers
from gnuradio.cfosync.experiments import subspace
from gnuradio.cfosync.sim.blind import PAPER_LAYOUT, ofdm_rows
from timing import Contest, Peer, copy_peer, flowgraph, timed


def contests() -> Iterator[Contest]:
    rng = np.random.default_rng(1)
    for fft_len, cp_len, method, least in (128, 9, "prefix", 1 / 3), (8192, 512, "mle", None):
        used = centred_carriers(fft_len * 3 // 4)
        samples = ofdm_rows(
            rng, np.array([0.2]), 15, 140, Layout.checked(fft_len, cp_len, used), 3
        )[0]
        make = partial(
            cfosync.blind_cfo, fft_len, cp_len, used if method == "mle" else None, method
        )
        yield Contest(
            f"blind_cfo {method}, N = {fft_len}",
            flowgraph(make, samples),
            [copy_peer(samples, least)],
        )

    samples = ofdm_rows(rng, np.array([0.2]), 15, 1400)[0]
    for method in ("mle", "fnn"):
        job = flowgraph(partial(cfosync.blind_cfo, 64, 11, range(40), method), samples, 3)
        yield Contest(f"blind_cfo {method}, N = 64", job, [copy_peer(samples)])

    rows = ofdm_rows(rng, rng.uniform(-8, 8, 500), 10)
    yield Contest(
        "blind.estimate mle",
        timed(lambda: cfosync.blind.estimate(rows, 64, 11, range(40)), len(rows)),
        [Peer("NumPy ESPRIT", timed(lambda: subspace.esprit(rows, PAPER_LAYOUT), len(rows)), 5)],
        "windows",
    )
