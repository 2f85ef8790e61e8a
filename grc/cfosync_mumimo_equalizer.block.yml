id: cfosync_mumimo_equalizer
label: MU-MIMO Residual-CFO Equalizer
category: '[CFO Sync]'
flags: [python]

parameters:
- id: users
  label: Users
  dtype: int
  default: '2'
- id: antennas
  label: Antennas
  dtype: int
  default: '4'
- id: data_symbols
  label: Packet Data (symbols)
  dtype: int
  default: '8'
- id: method
  label: Method
  dtype: string
  default: ici
  options: [ici, modified, diagonal, none]
  option_labels: [Remove ICI, Modified receiver, Diagonal, None]
- id: zero_forcing
  label: Receiver
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [LMMSE, Zero forcing]
  hide: part
- id: smooth
  label: Smooth Channel
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: fft_len
  label: FFT Length (samples)
  dtype: int
  default: '256'
- id: cp_len
  label: Prefix Length (samples)
  dtype: int
  default: '32'
- id: training
  label: Training Carriers
  dtype: complex_vector
  default: ()
  hide: part
- id: pilots
  label: Pilot Carriers
  dtype: complex_vector
  default: ()
  hide: part
- id: cfo
  label: Known Offsets (Hz)
  dtype: real_vector
  default: ()
  hide: part
- id: noise_power
  label: 'Noise Power (None: estimate)'
  dtype: raw
  default: None
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Frequency (Hz)
  dtype: real
  default: '0'
  hide: part
- id: preamble_symbols
  label: Preamble (symbols)
  dtype: int
  default: '1'
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part
- id: ignore_rx_rate
  label: Ignore rx_rate Tags
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
- id: offsets
  domain: message
  optional: true

outputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ users }
  optional: true
- id: estimates
  domain: message
  optional: true
- id: faults
  domain: message
  optional: true
- id: channels
  domain: message
  optional: true

asserts:
- ${ samp_rate > 0 }
- ${ center_freq >= 0 }
- ${ 1 <= users <= 8 }
- ${ users <= antennas <= 64 }
- ${ (1 if len(cfo) else 2) <= data_symbols <= 16384 }
- ${ 0 <= preamble_symbols <= 64 }
- ${ len(length_tag) > 0 }
- ${ method in ('ici', 'modified', 'diagonal', 'none') }
- ${ 16 <= fft_len <= 32768 }
- ${ 0 <= cp_len <= fft_len }
- ${ len(training) in (0, fft_len) }
- ${ len(pilots) % fft_len == 0 }
- ${ len(cfo) in (0, users) }
- ${ noise_power is None or noise_power >= 0 }
- ${ 1 <= threads <= 256 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.mumimo_equalizer(
        ${users},
        ${antennas},
        ${data_symbols},
        method=${method},
        zero_forcing=${zero_forcing},
        fft_len=${fft_len},
        cp_len=${cp_len},
        training=${training},
        pilots=${pilots},
        cfo=${cfo},
        noise_power=${noise_power},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        ignore_rx_rate=${ignore_rx_rate},
        threads=${threads},
        preamble_symbols=${preamble_symbols},
        length_tag=${length_tag},
        smooth=${smooth})
  callbacks:
  - set_method(${method})
  - set_cfo(${cfo})

documentation: |-
  Separates uplink users whose carriers are each slightly off. Feed it from Schmidl-Cox Sync
  with the same number of antennas. MU-MIMO Transmitter sends the packets that it expects.

  Each output is one user's data symbols, lowest carrier first, as a tagged stream. "estimates"
  has one record per user, with its whole offset and its SNR after the equaliser. "faults" says
  why a user or packet was lost. "channels" has each user's channel estimate, for a precoder.

  Method (live): "none" only tracks each user's phase; "diagonal" and "modified" also mend the
  channel estimate; "ici" removes the interference between carriers too.

  Smooth Channel: averages the estimate across carriers. It gains about 2 dB, if the echoes lie
  within the prefix.

  Training and Pilot Carriers: in FFT order, zero where unused. Empty gives the carriers of
  802.11ax at 20 MHz, scaled to the FFT length.

  Known Offsets (live): one per user, or empty to estimate them. Records on "offsets" also set
  them.

file_format: 1
