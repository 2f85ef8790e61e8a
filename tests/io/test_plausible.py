# SPDX-License-Identifier: GPL-3.0-or-later
"""Each rule on a sample type has an input that needs it, or that it must spare."""

import numpy as np
import pytest
from gnuradio.cfosync.io.datatype import Datatype
from gnuradio.cfosync.io.plausible import check_plausible

NOISE = np.random.default_rng(1).standard_normal(12_000)


@pytest.mark.parametrize(
    ("stated", "samples"),
    [
        pytest.param("ci8", (32 + 2 * NOISE).astype("i1"), id="quiet on DC, all printable"),
        pytest.param("ci8", (70 + 13 * NOISE).clip(20, 120).astype("i1"), id="few separators"),
        pytest.param("ci8", np.where(NOISE < 0, -127, 126).astype("i1"), id="one bit"),
        pytest.param("cu8", (128 + 900 * NOISE).clip(0, 255).astype("u1"), id="clipped"),
        pytest.param("cu8", (128 + 60 * NOISE).clip(0, 255).astype("u1"), id="loud"),
        pytest.param("ci16_le", (9 * NOISE).astype("<i2") << 8, id="widened bytes"),
        pytest.param("ci16_le", (16_000 + 90 * NOISE).astype("<i2"), id="floats of one sign"),
        pytest.param(
            "ci16_le", np.where(NOISE < 0, -16_384, 16_384).astype("<i2"), id="1-bit floats"
        ),
        pytest.param("cf32_le", np.where(NOISE > 2, 1e-40, NOISE).astype("<f4"), id="some damaged"),
        pytest.param("cf32_le", np.where(NOISE > 0, np.nan, 0).astype("<f4"), id="NaN and zero"),
    ],
)
def test_unusual_but_real_samples_pass(stated, samples):
    assert check_plausible(samples.tobytes(), Datatype.parse(stated)) is None


@pytest.mark.parametrize(
    ("stated", "samples", "better"),
    [
        ("ci8", np.frombuffer("".join(f"{x:.15f}\n" for x in NOISE).encode(), "u1"), "text"),
        ("cf32_le", (1000 * NOISE).astype("<i2"), "integers"),
        ("ci16_le", NOISE.astype("<f4"), "cf32_le"),
        ("ci8", (900 * NOISE).astype("<i2"), "ci16_le"),
        ("cu8", (25 * NOISE).astype("i1"), "ci8"),
        ("ci16_le", (900 * NOISE).astype(">i2"), "16-bit integers in the other byte order"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_type_is_named(stated, samples, better):
    with pytest.raises(ValueError, match=f"but like {better}"):
        check_plausible(samples.tobytes(), Datatype.parse(stated))
