# SPDX-License-Identifier: GPL-3.0-or-later
"""Tags, messages and a source for flowgraph tests."""

import time

import numpy as np
import pmt
from gnuradio import gr


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key = int(offset), pmt.intern(key)
    made.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return made


def time_tag(offset, seconds, fraction=0.0):
    return tag(
        offset, "rx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    )


def offsets_of(tags, key):
    return [t.offset for t in tags if pmt.symbol_to_string(t.key) == key]


def post(block, message, port="estimates"):
    value = message if isinstance(message, pmt.pmt_base) else pmt.to_pmt(message)
    block.to_basic_block()._post(pmt.intern(port), value)


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


class PausingSource(gr.sync_block):
    """After its samples it falls silent, and ends only once `ended` is set."""

    def __init__(self, samples):
        super().__init__("pausing source", None, [np.complex64])
        self.unsent, self.ended = samples, False

    def work(self, _inputs, outputs):
        piece, self.unsent = np.split(self.unsent, [len(outputs[0])])
        outputs[0][: len(piece)] = piece
        time.sleep(0 if len(piece) else 0.01)
        return -1 if self.ended else len(piece)
