# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import cfosync
from gnuradio.cfosync.sim import bursts, channel, flow
from support import wifi
from support.flowgraphs import EXAMPLES, python


def test_the_contract(rng):
    sent = [wifi.packet(rng, "a", count)[0] for count in (3, 30, 600, 8)]
    scene = bursts.scene(rng, sent, 50, 0.02, gaps=(300, 700), taps=np.ones(1))
    run = flow.run(cfosync.wifi_frames(), scene.samples + 0.7j)
    assert {pmt.symbol_to_string(tag.key) for tag in run.tags[0]} == {"wifi_start"}
    radians = [pmt.to_double(tag.value) for tag in run.tags[0]]
    np.testing.assert_allclose(radians, 2 * np.pi * scene.cfo, atol=3e-5)

    frames = np.split(run.outputs[0], [tag.offset for tag in run.tags[0]])
    assert len(frames.pop(0)) == 0
    spans = np.diff([*scene.starts, len(scene.samples)])
    for frame, packet, span in zip(frames, sent, spans, strict=True):
        assert len(frame) == 64 * min(2 + (span + 8 - 320) // 80, 540)
        wanted = np.r_[packet[192:320], packet[320:].reshape(-1, 80)[:, 16:].ravel()]
        wanted, heard = (x[: min(len(frame), len(wanted))].reshape(-1, 64) for x in (wanted, frame))
        turns = np.exp(1j * np.angle((heard * wanted.conj()).sum(axis=1, keepdims=True)))
        assert np.abs(heard - turns * wanted).max() < 0.03
        assert np.abs(np.angle(turns[1:] / turns[:-1])).max() < 0.01


@pytest.fixture
def peer():
    return pytest.importorskip("ieee802_11", reason="gr-ieee802-11 is not installed")


@pytest.fixture
def recorded(captures):
    return np.tile(wifi.spaced_out(e for e in captures["wifi"] if "dot11a" in e["file"]), 3)


@pytest.mark.parametrize("snr_db", [40, 20, 14, 10, 7, 5, 3])
def test_packets_beside_the_peers_front_end(peer, recorded, rng, figure, snr_db):
    samples = recorded + channel.noise(rng, len(recorded), power=channel.from_db(-snr_db))
    theirs = wifi.decoded(peer, wifi.peer_front_end(peer), samples)
    figure("its own, of 222", theirs)
    least = theirs + 1 if snr_db == 3 else theirs - 4
    figure("ours", wifi.decoded(peer, cfosync.wifi_frames(), samples), least=least)


@pytest.mark.parametrize("dc_db", [-20, -10, 0])
def test_packets_beside_dc(peer, recorded, rng, figure, dc_db):
    samples = recorded + channel.noise(rng, len(recorded), power=1e-3) + 10 ** (dc_db / 20)
    figure("of 222", wifi.decoded(peer, cfosync.wifi_frames(), samples), least=220)


def test_the_receiver_script(peer, captures, tmp_path):
    entry = next(e for e in captures["wifi"] if "dot11a_24" in e["file"])
    options = ["--rate", "20e6", "--datatype", "ci16_le"]
    printed = python(EXAMPLES / "wifi_receiver.py", entry["path"], *options, folder=tmp_path)
    assert printed.count(" bytes") == len(entry["truth"]["packets"])
