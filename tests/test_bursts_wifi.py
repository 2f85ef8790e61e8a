# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.cfosync import ofdm
from gnuradio.cfosync.sim import bursts, channel
from support.bursts import score
from support.wifi import load


def test_recordings(captures, figure):
    errors = []
    for entry in captures["wifi"]:
        scene = load(entry)
        outcome = score(ofdm.detect_wifi(scene.samples), scene, 2)
        assert outcome.found == 100, entry["file"]
        assert outcome.extra == 0 or not entry["truth"]["complete"]
        errors.append(outcome.error * 20e6)
    figure("packets", len(np.concatenate(errors)), least=175)
    figure("rms, Hz", np.sqrt(np.mean(np.concatenate(errors) ** 2)), most=750)
    figure("worst file's rms, Hz", max(np.sqrt(np.mean(e**2)) for e in errors), most=750)


@pytest.mark.parametrize("hertz", [-465e3, 535e3])
def test_recordings_through_a_cheap_radio(captures, rng, figure, hertz):
    errors = []
    for entry in (e for e in captures["wifi"] if e["truth"]["complete"]):
        scene = load(entry)
        unit = scene.samples / scene.samples[scene.starts[0] :][:320].std()
        heard = channel.shift(unit, hertz / 20e6) + channel.noise(rng, len(unit), power=0.1) + 1
        outcome = score(ofdm.detect_wifi(np.round(20 * heard)), scene, 2)
        assert (outcome.found, outcome.extra) == (100, 0)
        errors.append(outcome.error * 20e6 - hertz)
    figure("rms, Hz", np.sqrt(np.mean(np.concatenate(errors) ** 2)), most=2000)


@pytest.mark.parametrize(("snr_db", "found"), [(4, 98), (10, 100), (30, 100)])
def test_simulated_packets(rng, figure, snr_db, found):
    scene = bursts.scene(rng, [bursts.wifi_packet(rng) for _ in range(1000)], snr_db, 0.029)
    outcome = score(ofdm.detect_wifi(scene.samples), scene, 2)
    figure("found, %", outcome.found, least=found)
    figure("within two cfo_std, %", outcome.coverage, 92, 98)
    assert outcome.extra <= 0.2


def test_dense_multipath(rng):
    for _ in range(60):
        taps = channel.noise(rng, 10) * np.exp(-np.arange(10) / 6)
        scene = bursts.scene(rng, [bursts.wifi_packet(rng)] * 5, 10, 0.025, taps=taps)
        outcome = score(ofdm.detect_wifi(scene.samples), scene, 9)
        assert (outcome.found, outcome.extra) == (100, 0)


def test_a_bare_preamble_at_any_scale(rng):
    preamble = channel.shift(bursts.wifi_packet(rng)[:320], 0.02)
    for scale in (2.0**-46, 1, 2.0**31):
        result = ofdm.detect_wifi(preamble * scale)
        assert list(result.offset) == [0]
        assert result.cfo[0] == pytest.approx(0.02, abs=1e-7)


def test_other_signals_are_no_packets(rng):
    noise = channel.noise(rng, 1_000_000)
    keyed = channel.shift(10.0 * (np.arange(len(noise)) % 900 < 300), 0.0625)
    short_only = np.resize(np.r_[bursts.wifi_packet(rng)[:160], np.zeros(400)], len(noise))
    for other in (0, 30, keyed, 10 * short_only):
        assert len(ofdm.detect_wifi(noise + other)) == 0
