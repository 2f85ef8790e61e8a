id: cfosync_mumimo_decoder
label: MU-MIMO Decoder
category: '[CFO Sync]'
flags: [python]

parameters:
- id: data_symbols
  label: Packet Data (symbols)
  dtype: int
  default: '8'
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam, 64qam]
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]
- id: code_rate
  label: Code Rate
  dtype: string
  default: 1/2
  options: [1/2, 2/3, 3/4, 5/6]
  option_labels: [1/2, 2/3, 3/4, 5/6]
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- id: pdus
  domain: message
  optional: true
- id: faults
  domain: message
  optional: true

asserts:
- ${ 1 <= data_symbols <= 16384 }
- ${ len(length_tag) > 0 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.mumimo_decoder(
        data_symbols=${data_symbols},
        modulation=${modulation},
        code_rate=${code_rate},
        length_tag=${length_tag})

documentation: |-
  Turns one user's output of the MU-MIMO equaliser into PDUs, whose metadata are that user's
  record. Decisions are soft, and weighted by each carrier's noise.

  Packet Data, Modulation and Code Rate must be the transmitter's.

  faults: a message for each packet that fails its CRC.

file_format: 1
