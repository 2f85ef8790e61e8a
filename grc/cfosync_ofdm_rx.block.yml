id: cfosync_ofdm_rx
label: OFDM Receiver
category: '[CFO Sync]'
flags: [python]

parameters:
- id: fft_len
  label: FFT Length (samples)
  dtype: int
  default: '64'
- id: cp_len
  label: Prefix Length (samples)
  dtype: int
  default: '16'
- id: packet_length_tag_key
  label: Packet Length Tag
  dtype: string
  default: packet_length
- id: occupied_carriers
  label: Occupied Carriers
  dtype: raw
  default: None
  hide: part
- id: pilot_carriers
  label: Pilot Carriers
  dtype: raw
  default: None
  hide: part
- id: pilot_symbols
  label: Pilot Symbols
  dtype: raw
  default: None
  hide: part
- id: sync_word1
  label: Sync Word1
  dtype: raw
  default: None
  hide: part
- id: sync_word2
  label: Sync Word2
  dtype: raw
  default: None
  hide: part
- id: bps_header
  label: Header Bits per Carrier
  dtype: int
  default: '1'
- id: bps_payload
  label: Payload Bits per Carrier
  dtype: int
  default: '1'
- id: scramble_bits
  label: Scramble Bits
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: debug_log
  label: Debug Files
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ bps_header in (1, 2, 3) and bps_payload in (1, 2, 3) }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.ofdm_rx(
        fft_len=${fft_len},
        cp_len=${cp_len},
        packet_length_tag_key=${packet_length_tag_key},
        occupied_carriers=${occupied_carriers},
        pilot_carriers=${pilot_carriers},
        pilot_symbols=${pilot_symbols},
        sync_word1=${sync_word1},
        sync_word2=${sync_word2},
        bps_header=${bps_header},
        bps_payload=${bps_payload},
        scramble_bits=${scramble_bits},
        debug_log=${debug_log})

documentation: |-
  The stock OFDM Receiver on our sync. It removes DC, and does not strand the last packet. None stands for the stock carriers and sync words.

file_format: 1
