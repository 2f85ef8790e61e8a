import re

import numpy as np
import pytest
from gnuradio import cfosync
from support.flowgraphs import EXAMPLES, python, run_example

# The offsets in hertz, by user, that a flowgraph's estimators must report after a live change.
EXPECTED = {
    "wifi_logger": ("cfo_hz=-9000", [-9000], 50),
    "onebit_downlink": ("cfo_hz=-150", [-150], 3),
    "blind_ofdm": ("cfo_hz=-41000", [-41000], 100),
    "onebit_array": ("cfo_1=-3000", [350, -3000], 100),
    "onebit_free_running": ("ppm_1=-38", [915 * 17, 915 * -38], 15),
    "uplink_mumimo": ("method='modified' cfo_1=-20", [1040, 980], 3),
    "tone_calibration": ("cfo_hz=-5000", [-5000], 1),
}


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.grc")))
def test_flowgraph_compiles_and_estimates(name, tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    if name.startswith("transmit"):
        assert run_example(name, tmp_path, 0) == {}
    elif name == "ofdm_link":
        run_example(name, tmp_path, 0)
        payloads = (tmp_path / "payloads.txt").read_bytes()
        assert payloads.count(b"Hello over the stock OFDM link! ") * 32 == len(payloads) > 300
    else:
        setting, offsets, tolerance = EXPECTED[name]
        found = run_example(
            name,
            tmp_path,
            {"onebit_array": 600, "onebit_free_running": 600, "wifi_logger": 300}.get(name, 60),
            setting,
        )
        assert found
        for records in found.values():
            for user, offset in enumerate(offsets):
                hertz = [r["cfo_hz"] for r in records[-30:] if r.get("user", 0) == user]
                assert np.median(hertz) == pytest.approx(offset, abs=tolerance)


def test_the_flowgraphs_cover_every_block():
    text = "".join(path.read_text() for path in EXAMPLES.glob("*.grc"))
    names = {name for name in cfosync.__all__ if callable(getattr(cfosync, name))}
    assert set(re.findall(r"id: cfosync_(\w+)", text)) == names


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_script_prints_the_true_offset(name, tmp_path):
    pairs = re.findall(r"(\S+) Hz \(true: (\S+)\)", python(EXAMPLES / name, folder=tmp_path))
    estimated, true = np.array(pairs, float).T
    np.testing.assert_allclose(estimated, true, atol=0.08 * np.abs(true).max())
