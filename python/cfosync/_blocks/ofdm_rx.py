# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's OFDM receiver on our sync."""

import inspect
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from .._core.scalars import checked_numbers
from .._native import schmidl_cox

_TRIGGER = "ofdm_rx_trigger"
_FRAME_BUFFER = 1 << 17  # samples: the demultiplexer waits for a whole payload
_SCRAMBLER = {"mask": 0x8A, "len": 7}  # and the seed 0x7f, as in ofdm_tx
_PAYLOAD_SMOOTHING = 0.1  # the stock receiver's


@checked_numbers
def ofdm_rx(
    fft_len: int = 64,
    cp_len: int = 16,
    frame_length_tag_key: str = "frame_length",
    packet_length_tag_key: str = "packet_length",
    packet_num_tag_key: str = "packet_num",
    occupied_carriers: Sequence[Sequence[int]] | None = None,
    pilot_carriers: Sequence[Sequence[int]] | None = None,
    pilot_symbols: Sequence[Sequence[complex]] | None = None,
    bps_header: int = 1,
    bps_payload: int = 1,
    sync_word1: Sequence[complex] | None = None,
    sync_word2: Sequence[complex] | None = None,
    debug_log: bool = False,
    scramble_bits: bool = False,
) -> Any:
    """Receives the packets of the stock `digital.ofdm_tx`.

    It is the stock `digital.ofdm_rx`, with the same arguments and ports, synchronised by
    `schmidl_cox`. It also removes DC, and delivers the last packet of a finite stream.

    Parameters:
        fft_len (samples): The FFT size: a symbol's length without its cyclic prefix.
        cp_len (samples): The length of the cyclic prefix.
        frame_length_tag_key: The key of the tag that holds a frame's length inside the
            receiver.
        packet_length_tag_key: The key of the tag that holds each packet's length at the output.
        packet_num_tag_key: The key of the tag that holds each packet's number.
        occupied_carriers (bins): The data carriers of each symbol in turn. None means the stock
            ones.
        pilot_carriers (bins): The pilot carriers of each symbol in turn. None means the stock
            ones.
        pilot_symbols (amplitude): The values on the pilot carriers. None means the stock ones.
        bps_header (bits): Bits per carrier in the header: 1, 2 or 3.
        bps_payload (bits): Bits per carrier in the payload: 1, 2 or 3.
        sync_word1 (amplitude): The first symbol's carriers, with DC in the middle. None means
            the stock word.
        sync_word2 (amplitude): The second symbol's carriers. None means the stock word. Empty
            means that there is no such symbol.
        debug_log: Write each stage's output to a .dat file in the current folder.
        scramble_bits: Whether the transmitter scrambles the header and the payload.

    Inputs:
        in (complex): The received samples.

    Outputs:
        out (byte): The bytes of each packet that passes its CRC, as a tagged stream.

    Tags:
        <packet_length_tag_key>: The packet's length in bytes, on its first byte.
        <packet_num_tag_key>: The packet's number, from its header.
        ofdm_sync_carr_offset: The integer CFO in subcarriers, as in the stock receiver.
        cfo_estimate: The record of `schmidl_cox` for the packet.
    """
    from gnuradio import digital, fft  # slow to import

    stock = inspect.signature(digital.ofdm_rx.__init__).parameters
    data, pilots, pilot_values = (
        stock[name].default if given is None else given
        for name, given in (
            ("occupied_carriers", occupied_carriers),
            ("pilot_carriers", pilot_carriers),
            ("pilot_symbols", pilot_symbols),
        )
    )
    header_points = _constellation(digital, "bps_header", bps_header)
    payload_points = _constellation(digital, "bps_payload", bps_payload)
    if sync_word1 is None or sync_word2 is None:
        sender = digital.ofdm_tx(fft_len, cp_len, "length", data, pilots, pilot_values)
        sync_word1 = sender.sync_word1 if sync_word1 is None else sync_word1
        sync_word2 = sender.sync_word2 if sync_word2 is None else sync_word2
    if len(sync_word1) != fft_len or len(sync_word2) not in (0, fft_len):
        raise ValueError(f"sync_word1 and sync_word2 must be fft_len = {fft_len} values long")

    def equalizer(points: Any, **options: float) -> Any:
        return digital.ofdm_equalizer_simpledfe(
            fft_len, points, data, pilots, pilot_values, **options
        ).base()

    frame_key, packet_key = frame_length_tag_key, packet_length_tag_key
    even = any(sync_word1[(fft_len // 2) % 2 :: 2])
    sync = schmidl_cox(fft_len, cp_len, even, remove_dc=True, demux_tag=_TRIGGER)
    sync.set_min_output_buffer(0, _FRAME_BUFFER)
    header_symbols = 2 + bool(len(sync_word2))
    demux = digital.header_payload_demux(header_symbols, fft_len, cp_len, frame_key, _TRIGGER, True)
    layout = digital.packet_header_ofdm(
        data, 1, packet_key, frame_key, packet_num_tag_key, bps_header, bps_payload, scramble_bits
    )
    header = {
        "post-hdr-fft": fft.fft_vcc(fft_len, True, (), True),
        "post-hdr-chanest": digital.ofdm_chanest_vcvc(sync_word1, sync_word2, 1),
        "post-hdr-eq": digital.ofdm_frame_equalizer_vcvc(
            equalizer(header_points), cp_len, frame_key, True, 1
        ),
        "post-hdr-serializer": digital.ofdm_serializer_vcc(fft_len, data, frame_key),
        "post-hdr-demod": digital.constellation_decoder_cb(header_points),
    }
    payload = {
        "post-payload-fft": fft.fft_vcc(fft_len, True, (), True),
        "post-payload-eq": digital.ofdm_frame_equalizer_vcvc(
            equalizer(payload_points, symbols_skipped=1, alpha=_PAYLOAD_SMOOTHING),
            cp_len,
            frame_key,
        ),
        "post-payload-serializer": digital.ofdm_serializer_vcc(
            fft_len, data, frame_key, packet_key, 1
        ),
        "post-payload-demod": digital.constellation_decoder_cb(payload_points),
        "post-payload-pack": blocks.repack_bits_bb(bps_payload, 8, packet_key, True),
        "post-payload-descrambler": digital.additive_scrambler_bb(
            **_SCRAMBLER, seed=0x7F * scramble_bits, bits_per_byte=8, reset_tag_key=packet_key
        ),
        "post-payload-crc": digital.crc32_bb(True, packet_key),
    }
    parser = digital.packet_headerparser_b(layout.formatter())

    receiver = gr.hier_block2(
        "ofdm_rx", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(1, 1, 1)
    )
    receiver.connect(receiver, sync, demux, *header.values(), parser)
    receiver.msg_connect(parser, "header_data", demux, "header_data")
    receiver.connect((demux, 1), *payload.values(), receiver)
    for name, stage in (header | payload).items() if debug_log else ():
        size = stage.output_signature().sizeof_stream_item(0)
        receiver.connect(stage, blocks.file_sink(size, f"{name}.dat"))
    return receiver


def _constellation(digital: Any, name: str, bits: int) -> Any:
    if bits not in (1, 2, 3):
        raise ValueError(f"{name} must be 1, 2 or 3, not {bits}")
    kinds = digital.constellation_bpsk, digital.constellation_qpsk, digital.constellation_8psk
    return kinds[bits - 1]().base()
