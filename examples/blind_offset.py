# SPDX-License-Identifier: GPL-3.0-or-later
"""The offset of an OFDM signal of which only the sizes and the used carriers are known."""

import numpy as np
from gnuradio import blocks, cfosync, channels, gr

SAMP_RATE, CENTER_FREQ, PPM, USED = 1.92e6, 915e6, 38, np.r_[-36:0, 1:37]
# One crystal sets the carrier and the sample clock.
CFO_HZ, CLOCK = 1e-6 * PPM * CENTER_FREQ, 1 + 1e-6 * PPM

bins = np.zeros((450, 128), complex)
bins[:, USED] = np.random.default_rng(1).choice([1, 1j, -1, -1j], (450, len(USED)))
symbols = np.fft.ifft(bins, norm="ortho")

graph, sink = gr.top_block(), blocks.vector_sink_c()
graph.connect(
    blocks.vector_source_c(np.hstack([symbols[:, -9:], symbols]).ravel()[50:]),  # any start
    channels.channel_model(noise_voltage=0.3, frequency_offset=CFO_HZ / SAMP_RATE, epsilon=CLOCK),
    cfosync.blind_cfo(128, 9, USED, samp_rate=SAMP_RATE),
    cfosync.cfo_corrector(),
    sink,
)
graph.run()

for tag in map(gr.tag_to_python, sink.tags()):
    print(f"sample {tag.offset}: {tag.value['cfo_hz']:.0f} Hz (true: {CFO_HZ:.0f})")
