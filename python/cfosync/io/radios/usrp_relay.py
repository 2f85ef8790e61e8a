"""A running USRP as a source of the command."""

import dataclasses
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pmt
from gnuradio import gr

from ..feed import WORK_DONE, Feed, enlarge_buffers
from .usrp import Usrp


class UsrpRelay(Feed):
    """Passes a radio's samples on, and notes where its stream breaks."""

    can_stall = True

    def __init__(self, usrp: Usrp, channels: Sequence[int], limit: int | None) -> None:
        super().__init__("usrp_relay", usrp.channels, channels, limit)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        enlarge_buffers(usrp.device, usrp.channels)
        self.mishaps["overflows"] = self._capture_start = 0
        self._usrp = usrp

    def connect_in(self, graph: gr.top_block) -> None:
        for channel in range(self._usrp.channels):
            graph.connect((self._usrp.device, channel), (self, channel))

    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        if not (count := self._allowed(len(outputs[0]))):
            return WORK_DONE
        for port, channel in enumerate(self._channels):
            outputs[port][:count] = inputs[channel][:count]
            for tag in self.get_tags_in_window(channel, 0, count):
                self.add_item_tag(port, tag)
                if port == 0 and pmt.symbol_to_string(tag.key) == "rx_time":
                    self._begin_capture(tag.offset, *pmt.to_python(tag.value))
        self.samples_sent += count
        return count

    def _begin_capture(self, offset: int, seconds: int, fraction: float) -> None:
        captures = self._usrp.captures
        last = captures.pop()
        if offset > self._capture_start:
            self.mishaps["overflows"] += 1
            captures.append(dataclasses.replace(last, samples=offset - self._capture_start))
        captures.append(dataclasses.replace(last, time=seconds + Fraction(fraction)))
        self._capture_start = offset
