# SPDX-License-Identifier: GPL-3.0-or-later
"""Find OFDM bursts in a simulated stream, remove their offset and print it."""

import numpy as np
from gnuradio import blocks, cfosync, channels, digital, gr

SAMP_RATE, CENTER_FREQ, PPM = 1e6, 915e6, 12
# One crystal sets the carrier and the sample clock.
CFO_HZ, CLOCK = 1e-6 * PPM * CENTER_FREQ, 1 + 1e-6 * PPM

payload = np.random.default_rng(1).integers(256, size=5 * 32).tolist()
graph = gr.top_block()
sync = cfosync.schmidl_cox(64, 16, samp_rate=SAMP_RATE)
received = blocks.vector_sink_c()
graph.connect(
    blocks.vector_source_b(payload),
    blocks.stream_to_tagged_stream(gr.sizeof_char, 1, 32, "packet_length"),
    digital.ofdm_tx(),
    blocks.delay(gr.sizeof_gr_complex, 123),  # any start
    channels.channel_model(noise_voltage=0.2, frequency_offset=CFO_HZ / SAMP_RATE, epsilon=CLOCK),
    sync,
    received,
)
graph.run()

for tag in map(gr.tag_to_python, received.tags()):
    if tag.key == "cfo_estimate":
        print(f"sample {tag.offset}: {tag.value['cfo_hz']:.0f} Hz (true: {CFO_HZ:.0f})")
