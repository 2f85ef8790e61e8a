# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode 802.11a/g/p frames from a recording with gr-ieee802-11, behind our front end."""

import argparse
import sys

import pmt
from gnuradio import blocks, cfosync, fft, gr

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("recording")
parser.add_argument("--rate", type=float, required=True, help="of the recording, in Hz")
parser.add_argument("--datatype", help="of a raw file, such as ci16_le")
parser.add_argument("--width", type=float, default=20e6, help="of the channel, in Hz")
parser.add_argument("--signal-freq", type=float, default=0, help="from the recording's centre")
parser.add_argument("--freq", type=float, default=2.437e9, help="of the channel, in Hz")
args = parser.parse_args()

try:
    import ieee802_11
except ImportError:
    sys.exit("This example needs gr-ieee802-11: https://github.com/bastibl/gr-ieee802-11")

try:
    front_end = [
        cfosync.recording_source(args.recording, samp_rate=args.rate, datatype=args.datatype)
    ]
    if args.rate != args.width or args.signal_freq:
        # Tuning would turn DC into a tone, so it goes first.
        front_end.append(cfosync.iq_corrector(mode="dc"))
        front_end.append(cfosync.channel_tuner(args.rate, args.width, args.signal_freq))
except ValueError as error:
    sys.exit(str(error))

graph, decoder, frames = gr.top_block(), ieee802_11.decode_mac(False, False), blocks.message_debug()
graph.connect(
    *front_end,
    cfosync.wifi_frames(),
    blocks.stream_to_vector(gr.sizeof_gr_complex, 64),
    fft.fft_vcc(64, True, [], True),
    ieee802_11.frame_equalizer(ieee802_11.LS, args.freq, args.width, False, False),
    decoder,
)
graph.msg_connect(decoder, "out", frames, "store")
graph.run()

for index in range(frames.num_messages()):
    about, frame = pmt.to_python(frames.get_message(index))
    receiver = bytes(frame[4:10]).hex(":")
    print(f"{len(frame):5} bytes to {receiver}, {about['frequency offset']:+.0f} Hz")
