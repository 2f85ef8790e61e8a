# SPDX-License-Identifier: GPL-3.0-or-later
"""What the testbed scripts share: their arguments, their radios and their traffic."""

import argparse
import time

import pmt
from gnuradio import blocks, gr

SAMP_RATE, CENTER_FREQ, USERS = 500e3, 915e6, 2


def arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    roles = ["simulate", "access-point", "user"]
    parser.add_argument("role", nargs="?", choices=roles, default="simulate")
    parser.add_argument("--device", help="UHD's arguments, such as type=b200")
    parser.add_argument("--user", type=int, choices=range(USERS), default=0)
    parser.add_argument("--seconds", type=float, default=1.5, help="how long to run")
    parser.add_argument("--rx-gain", type=float, default=30, help="in dB")
    parser.add_argument("--tx-gain", type=float, default=10, help="in dB")
    options = parser.parse_args()
    if options.role != "simulate" and not options.device:
        parser.error("say which radio with --device")
    return options


def radio(
    options: argparse.Namespace, inputs: int = 1, outputs: int = 1
) -> tuple[gr.basic_block, gr.basic_block]:
    """A USRP's source and sink."""
    from gnuradio import uhd

    def tuned(make: type, count: int, gain: float) -> gr.basic_block:
        block = make(options.device, uhd.stream_args("fc32", channels=list(range(count))))
        block.set_samp_rate(SAMP_RATE)
        for channel in range(count):
            block.set_center_freq(CENTER_FREQ, channel)
            block.set_gain(gain, channel)
        return block

    return (
        tuned(uhd.usrp_source, inputs, options.rx_gain),
        tuned(uhd.usrp_sink, outputs, options.tx_gain),
    )


def feed(graph: gr.top_block, sender: gr.basic_block, user: int, period_ms: int = 100) -> None:
    text = list(f"hello, user {user}".encode())
    pdu = pmt.cons(pmt.to_pmt({"user": user}), pmt.init_u8vector(len(text), text))
    graph.msg_connect(blocks.message_strobe(pdu, period_ms), "strobe", sender, "pdus")


def keep(graph: gr.top_block, block: gr.basic_block, port: str) -> blocks.message_debug:
    store = blocks.message_debug()
    graph.msg_connect(block, port, store, "store")
    return store


def last_offset(store: blocks.message_debug) -> str:
    """The offset in the last record that was kept."""
    if not store.num_messages():
        return "nothing heard"
    record = store.get_message(store.num_messages() - 1)
    return f"{pmt.to_double(pmt.dict_ref(record, pmt.intern('cfo_hz'), pmt.PMT_NIL)):.0f} Hz"


def run(graph: gr.top_block, seconds: float) -> None:
    graph.start()
    try:
        time.sleep(seconds)
    finally:
        graph.stop()
        graph.wait()
