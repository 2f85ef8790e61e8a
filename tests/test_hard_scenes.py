# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes in which one of the kernels' safeguards decides. Without it, the limit is passed."""

import pytest
from support import hard_scenes

# Signal, damage, SNR in dB, seed; the estimator; the part of its score, and that part's limit.
SCENES = [
    ("square bpsk", "clean", 10, 70, "blind, 128", "wrong", 0),
    ("1-bit pilots", "lost samples", 20, 905, "blind, 2048", "wrong", 0),
    ("lte tdd", "keyed", 5, 609, "blind, 64", "wrong", 0),
    ("blind paper", "keyed", 60, 884, "blind, 64", "wrong", 0),
    ("blind paper", "keyed", 60, 497, "blind, 64", "wrong", 0),
    ("square bpsk", "clean", 10, 70, "blind, 64", "wrong", 0),
    ("blind paper", "echo", 20, 318, "blind, carriers", "rms", 6.9e-05),
    ("wifi", "swapped", 5, 671, "blind, fnn", "wrong", 6),
    ("blind paper", "drifting", 60, 687, "blind, own", "rms", 3.9e-05),
    ("dab", "spur", -5, 264, "blind, prefix", "wrong", 0),
    ("wifi", "keyed", 10, 55, "blind, 64", "wrong", 0),
    ("gmsk", "clean", -5, 406, "modulated, msk", "right", 50),
    ("16qam", "keyed", 60, 353, "modulated, 16qam", "rms", 2.9e-06),
    ("square bpsk", "drifting", 5, 282, "modulated, 2fsk", "wrong", 2),
    ("square bpsk", "keyed", -5, 100, "modulated, 4fsk", "wrong", 0),
    ("fsk, whole index", "spur", -10, 190, "modulated, bpsk", "wrong", 0),
    ("gmsk", "lost samples", 5, 87, "modulated, msk", "wrong", 0),
    ("4fsk", "hop", 20, 416, "modulated, pi4dqpsk", "wrong", 0),
    ("uplink", "swapped", 60, 478, "mumimo, receiver", "right", 19),
    ("1-bit pilots", "neighbour", 60, 684, "onebit", "wrong", 2),
    ("1-bit pilots", "drifting", 60, 72, "onebit, repeated", "wrong", 2),
    ("1-bit pilots", "keyed", 10, 720, "onebit, repeated", "rms", 3.7e-05),
    ("wifi", "clicks", 20, 388, "preamble", "rms", 4e-05),
    ("1-bit pilots", "clicks", 60, 234, "schmidl_cox", "wrong", 0),
    ("uplink", "hop", 20, 505, "schmidl_cox", "wrong", 0),
    ("uplink", "swapped", 60, 478, "schmidl_cox", "wrong", 1),
    ("uplink", "narrow noise", 20, 308, "schmidl_cox, 256", "wrong", 0),
    ("fm tone", "clicks", 60, 202, "schmidl_cox, word", "wrong", 0),
    ("wifi n", "hop", 5, 491, "schmidl_cox, word", "wrong", 0),
    ("am", "keyed", -10, 354, "tone", "rms", 2.4e-05),
    ("morse", "narrow noise", 0, 114, "tone, 1024", "wrong", 10),
    ("1-bit pilots", "clicks", 60, 103, "tone, 128", "wrong", 0),
    ("am", "spur", 20, 84, "tone, 128", "wrong", 0),
    ("slow qpsk", "keyed", -10, 877, "tone, 128", "wrong", 10),
    ("wifi n", "neighbour", 60, 876, "wifi", "wrong", 8),
    ("wifi", "neighbour", -5, 466, "wifi, whole", "wrong", 1),
    ("wifi n", "echo", 60, 162, "wifi, whole", "wrong", 0),
    ("wifi", "neighbour", 10, 521, "wifi, whole", "wrong", 0),
]


@pytest.mark.parametrize("case", SCENES, ids=lambda case: "-".join(map(str, case[:5])))
def test_scene(figure, case):
    *scene, estimator, part, limit = case
    score = hard_scenes.score(*hard_scenes.scene(*scene), estimator)
    figure(part, getattr(score, part), **{"least" if part == "right" else "most": limit})
