"""The Python blocks that the command adds around the tone estimator."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ...._native import record_to_dict


class SpectrumTap(gr.sync_block):
    """Sums the power spectra of windows spread over the stream."""

    def __init__(self, length: int) -> None:
        super().__init__("spectrum_tap", [np.complex64], None)
        self.set_output_multiple(length)
        self.power = np.zeros(length)
        self._taper = np.blackman(length)

    def work(self, inputs: Sequence[np.ndarray], _outputs: Sequence[np.ndarray]) -> int:
        windows = inputs[0].reshape(-1, len(self.power))[:8]
        windows = windows[np.isfinite(windows).all(axis=1)]
        self.power += (np.abs(np.fft.fft(windows * self._taper)) ** 2).sum(axis=0)
        return len(inputs[0])


class RecordGate(gr.sync_block):
    """Passes everything on but the `cfo_estimate` tags that `admits` turns down."""

    def __init__(self, admits: Callable[[dict[str, Any]], bool]) -> None:
        super().__init__("record_gate", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._admits = admits

    def work(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        outputs[0][:] = inputs[0]
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            is_record = pmt.symbol_to_string(tag.key) == "cfo_estimate"
            if not is_record or self._admits(record_to_dict(tag.value)):
                self.add_item_tag(0, tag)
        return len(inputs[0])
