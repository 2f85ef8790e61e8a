import re

import numpy as np
import pytest
from gnuradio import cfosync
from support.flowgraphs import EXAMPLES, python, run_example

# The offsets in hertz, by user, that a flowgraph's estimators must report after a live change.
EXPECTED = {
    "wifi_logger": ("cfo_hz=-9000", [-9000], 50),
    "blind_ofdm": ("cfo_hz=-41000", [-41000], 100),
    "onebit_array": ("cfo_1=-3000", [350, -3000], 100),
    "onebit_free_running": ("ppm_1=-38", [915 * 17, 915 * -38], 15),
    "uplink_mumimo": ("method='modified' cfo_1=-20", [1040, 980], 3),
    "tone_calibration": ("cfo_hz=-5000", [-5000], 1),
}


# The others open a radio, so they are tested beside the simulated one.
SIMULATED = sorted(
    path.stem
    for path in EXAMPLES.glob("*.grc")
    if not path.stem.endswith(("_access_point", "_user"))
)


@pytest.mark.parametrize("name", SIMULATED)
def test_flowgraph_compiles_and_estimates(name, tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    if name.startswith("transmit"):
        assert run_example(name, tmp_path, 0) == {}
    elif name.endswith("_testbed"):
        found = run_example(name, tmp_path, 20, "ppm_0=-35")
        for decoder in "decoder_0", "decoder_1":
            assert len(found[decoder]) >= 20
            assert {pdu["payload"] for pdu in found[decoder]} == {"hello"}
    elif name in ("ofdm_link", "ofdm_receiver"):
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


# The Wi-Fi receiver needs gr-ieee802-11, and is tested beside it.
SCRIPTS = sorted({path.name for path in EXAMPLES.glob("[a-z]*.py")} - {"wifi_receiver.py"})


@pytest.mark.parametrize("name", SCRIPTS)
def test_script_prints_the_true_offset(name, tmp_path):
    printed = python(EXAMPLES / name, folder=tmp_path)
    assert " 0 packets" not in printed
    pairs = re.findall(r"(\S+) Hz \(true: (\S+)\)", printed)
    estimated, true = np.array(pairs, float).T
    np.testing.assert_allclose(estimated, true, atol=0.08 * np.abs(true).max())
