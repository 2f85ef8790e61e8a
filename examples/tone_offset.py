# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure a tone's offset and the receiver's IQ mismatch, and log every record."""

import csv

from gnuradio import analog, blocks, cfosync, channels, gr

SAMP_RATE, CENTER_FREQ, TONE_HZ, PPM = 1e6, 433.92e6, 100e3, -2.85
# One crystal sets the carrier and the sample clock.
CFO_HZ, CLOCK = 1e-6 * PPM * CENTER_FREQ, 1 + 1e-6 * PPM

graph = gr.top_block()
estimator = cfosync.ls_dft_cfo(8192, TONE_HZ, samp_rate=SAMP_RATE, center_freq=CENTER_FREQ)
graph.connect(
    analog.sig_source_c(SAMP_RATE, analog.GR_COS_WAVE, TONE_HZ, 1),
    blocks.head(gr.sizeof_gr_complex, 45_000),
    channels.channel_model(noise_voltage=0.1, frequency_offset=CFO_HZ / SAMP_RATE, epsilon=CLOCK),
    cfosync.iq_mismatch(gain_db=1, phase_deg=5, dc=0.1),
    estimator,
)
graph.msg_connect(estimator, "estimates", cfosync.estimate_sink("tone.csv"), "estimates")
graph.run()

true = 1e-6 * PPM * (CENTER_FREQ + TONE_HZ)
with open("tone.csv") as log:
    for row in csv.DictReader(log):
        hertz, image = float(row["cfo_hz"]), float(row["image_dbc"])
        print(f"image {image:.1f} dBc, offset {hertz:.1f} Hz (true: {true:.1f})")
