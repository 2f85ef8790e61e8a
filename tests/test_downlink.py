# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.cfosync.sim import channel, downlink


@pytest.mark.parametrize(
    ("one_bit", "published"),
    [(True, [7.5, 7.5, 2.7, -0.4, 6.6, 4.6]), (False, [11.8, 11.8, 4.1, 0.5, 9.9, 6.6])],
)
def test_equation_18_against_simulation(rng, figure, one_bit, published):
    cases = [(0, 0), (8, 0), (12, 0), (16, 0), (0, 0.1), (0, 0.2), (-24, 0.2), (12, -0.5)]
    draws = channel.noise(rng, 20, 8, 128)
    theory = [[downlink.sindr(h, 1, *case, one_bit) for case in cases] for h in draws]
    measured = [downlink.simulated_sindr(rng, h, cases, one_bit) for h in draws]
    theory, measured = 10 * np.log10(np.mean([theory, measured], axis=(1, 3)))
    figure("largest gap, dB", np.abs(theory - measured).max(), most=0.3)
    np.testing.assert_allclose(theory[:6], published, atol=0.15)


def test_sync_and_bit_errors_with_one_bit_dacs(rng, figure):
    found = {snr: [] for snr in (-10, -5, 0)}
    for _ in range(12):
        link = downlink.Downlink(rng)
        clean = link.at_users(True)
        for snr, rows in found.items():
            heard = link.receive(rng, clean, snr)
            timing, cfo, extra = link.synchronise(heard)
            tracked = link.bit_errors(heard, timing, cfo, track_phase=True)
            perfect = link.bit_errors(heard, np.zeros(8), heard.cfo)
            theory = downlink.closed_form_variance(clean, snr, 2048)
            rows.append(
                [
                    np.abs(timing) <= 72,
                    np.full(8, extra / 8),
                    (cfo - heard.cfo) ** 2,
                    theory,
                    tracked,
                    perfect,
                ]
            )
    for snr, rows in found.items():
        timely, extra, squared, theory, tracked, perfect = np.nanmean(rows, axis=(0, 2))
        figure(f"{snr} dB: found, %", 100 * timely, least=95)
        figure(f"{snr} dB: extra per 100", 100 * extra, most=4)
        figure(f"{snr} dB: CFO rms over the closed form", np.sqrt(squared / theory), most=1.3)
        figure(f"{snr} dB: BER over perfect sync", tracked / perfect, most=1.1)
