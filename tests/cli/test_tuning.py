# SPDX-License-Identifier: GPL-3.0-or-later
"""--signal-rate and --signal-freq, and what `correct` removes besides the offset."""

import json

import numpy as np
import pytest
from gnuradio import cfosync as module
from gnuradio.cfosync import ofdm
from gnuradio.cfosync._core.ofdm_layout import Layout, centred_carriers
from gnuradio.cfosync.sim import blind, bursts, channel, flow
from scipy.signal import resample_poly
from support import wifi
from support.bursts import stock_scene
from support.command import cfosync, records, refusal, save_sigmf


def recorded_at(samples, own_rate, rate, freq):
    ratio = round(rate / 1e3), round(own_rate / 1e3)
    return channel.shift(resample_poly(samples, *ratio, window=("kaiser", 6)), freq / rate)


def column(found, key):
    return np.array([record[key] for record in found])


@pytest.mark.parametrize(
    ("rate", "freq"), [(25e6, 0), (25e6, 4.1e6), (30.72e6, -6.5e6), (40e6, 10e6), (40e6, -3e6)]
)
def test_wifi_recordings_at_other_rates(captures, tmp_path, figure, rate, freq):
    scenes = [wifi.load(e).samples for e in captures["wifi"] if e["truth"]["complete"]]
    native = np.concatenate([np.pad(samples, 300) for samples in scenes])
    expected = ofdm.detect_wifi(native, whole_packet=True)
    path = save_sigmf(tmp_path / "wide", recorded_at(native, 20e6, rate, freq) + 500, rate)
    found = records("estimate", "wifi", path, "--signal-rate", "20M", f"--signal-freq={freq}")
    assert column(found, "offset") == pytest.approx(expected.offset * rate / 20e6, abs=3)
    assert column(found, "length") == pytest.approx(expected.length * rate / 20e6, abs=1)
    assert column(found, "cfo") * rate == pytest.approx(column(found, "cfo_hz"))
    figure("worst, Hz", np.abs(column(found, "cfo_hz") - expected.cfo * 20e6).max(), most=100)


def test_drone_bursts_far_off_centre(captures, tmp_path, figure):
    (entry,) = captures["droneid"]
    for burst, freq in zip(entry["truth"]["bursts"], (2e6, -12.5e6), strict=True):
        samples = np.fromfile(entry["path"], "<c8")[slice(*burst["span"])]
        options = "--fft-len 1024 --cp-len 72 --carriers=-300..-1,1..300 --signal-rate 15.36M"
        path = save_sigmf(tmp_path / "burst", samples, 50e6)
        (found,) = records("estimate", "blind", path, *options.split(), f"--signal-freq={freq}")
        figure("error, Hz", abs(found["cfo_hz"] + freq - burst["cfo_hz"]), most=100)


@pytest.mark.parametrize("signal", ["wifi", "schmidl-cox", "blind", "tone"])
def test_correct_keeps_the_rate_and_the_place(rng, tmp_path, signal):
    own = {
        "wifi": lambda: bursts.scene(rng, [wifi.packet(rng, "a", 20)[0]] * 100, 30, 0).samples,
        "schmidl-cox": lambda: stock_scene(rng, 200, 30, 0).samples,
        "blind": lambda: blind.ofdm_rows(rng, np.zeros(1), 30, 3000)[0],
        "tone": lambda: 1 + channel.noise(rng, 200_000, power=1e-3),
    }[signal]()
    wide = recorded_at(own, 1e6, 2.5e6, 4e5 + 3000)
    capture = {"core:sample_start": 0, "core:frequency": 1e9 - 4e5}
    path = save_sigmf(tmp_path / "in", wide, 2.5e6, [capture])
    options = ["--signal-rate", "1M", "--signal-freq", "400k"]
    options += ["--fft-len", "64", "--cp-len", "11"] * (signal == "blind")
    found = records("correct", signal, path, tmp_path / "out.sigmf-meta", *options)
    assert np.median(column(found, "ppm")) == pytest.approx(3, abs=0.01)
    assert column(found, "applied").all()

    out = np.fromfile(tmp_path / "out.sigmf-data", "<c8")
    metadata = json.loads((tmp_path / "out.sigmf-meta").read_text())
    assert len(out) == len(wide) and metadata["global"]["core:sample_rate"] == 2.5e6
    assert [a["core:sample_start"] for a in metadata["annotations"]] == list(
        column(found, "offset")
    )
    turn = out * wide.conj()
    assert np.angle(np.vdot(turn[:-100], turn[100:])) * 2.5e6 / 200 / np.pi == pytest.approx(
        -3000, abs=20
    )


def test_blind_takes_a_slice_of_a_wider_signal(rng, tmp_path):
    cell = blind.ofdm_rows(
        rng, np.array([0.2]), 20, 300, Layout.checked(512, 36, centred_carriers(300))
    )
    path = save_sigmf(tmp_path / "slice", recorded_at(cell[0], 7.68e6, 2.4e6, 0), 2.4e6)
    found = records(
        "estimate", "blind", path, "--fft-len=512", "--cp-len=36", "--signal-rate=7.68M"
    )
    assert len(found) == 2
    assert (np.abs(column(found, "cfo_hz") - 3000) < 4 * 2.4e6 * column(found, "cfo_std")).all()


def test_refusals_and_hints(rng, tmp_path):
    path = save_sigmf(tmp_path / "noise", channel.noise(rng, 20_000), 25e6)
    assert "outside its band" in refusal("estimate", "tone", path, "--signal-freq", "13M")
    assert "--signal-rate must be" in refusal("estimate", "tone", path, "--signal-rate", "1")
    for options in ("--signal-rate=40M",), ("--signal-rate=20M", "--signal-freq=5M"):
        assert "does not fit" in refusal("estimate", "wifi", path, *options)
    for signal in "wifi", "schmidl-cox":
        hint = cfosync("estimate", signal, path).stdout
        assert "--signal-rate" in hint and "--signal-freq" in hint


@pytest.mark.parametrize(
    ("flag", "image_stays"), [("--remove-dc", True), ("--remove-image", False)]
)
def test_flags_remove_dc_and_the_image(rng, tmp_path, flag, image_stays):
    tone = channel.shift(np.ones(2**17), 1 / 8 + 1 / 1024) + channel.noise(rng, 2**17, power=1e-4)
    (heard,) = flow.run(module.iq_mismatch(1, 5, dc=0.2), tone).outputs
    path, out = save_sigmf(tmp_path / "in", heard, 1024), tmp_path / "out.cf32"
    cfosync("correct", "tone", path, out, "--tone-freq", "128", flag)
    level = np.abs(np.fft.fft(np.fromfile(out, "<c8")[-4096:].reshape(4, -1))).mean(axis=0) / 1024
    assert level[128] > 0.9 and level[-1] < 0.002
    assert level[-130] > 0.05 if image_stays else level[-130] < 0.002
