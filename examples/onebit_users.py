"""Two users' offsets from the signs at 32 antennas, by the shipped network."""

import numpy as np
import pmt
from gnuradio import blocks, cfosync, gr

SAMP_RATE, CFO_HZ, ANTENNAS = 32e3, np.array([400.0, -250.0]), 32

rng = np.random.default_rng(1)
sent = np.tile(cfosync.onebit.pilots(2, 32), 3)
sent *= np.exp(2j * np.pi * np.outer(CFO_HZ / SAMP_RATE, np.arange(sent.shape[1])))
heard = rng.normal(size=(ANTENNAS, 2, 2)) @ [1, 1j] @ sent
heard += 0.3 * rng.normal(size=(*heard.shape, 2)) @ [1, 1j]

graph, store = gr.top_block(), blocks.message_debug()
estimator = cfosync.resr_cfo(users=2, antennas=ANTENNAS, samp_rate=SAMP_RATE)
for antenna, samples in enumerate(heard):
    graph.connect(blocks.vector_source_c(samples), cfosync.onebit_quantizer(), (estimator, antenna))
graph.msg_connect(estimator, "estimates", store, "store")
graph.run()

for index in range(store.num_messages()):
    record = pmt.to_python(store.get_message(index))
    print(f"user {record['user']}: {record['cfo_hz']:.0f} Hz (true: {CFO_HZ[record['user']]:.0f})")
