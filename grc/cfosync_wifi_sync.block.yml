id: cfosync_wifi_sync
label: Wi-Fi Sync
category: '[CFO Sync]'
flags: [python]

parameters:
- id: correct
  label: Correct
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: whole_packet
  label: Whole Packet
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: remove_dc
  label: Remove DC
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Frequency (Hz)
  dtype: real
  default: '0'
  hide: part
- id: ignore_rx_rate
  label: Ignore rx_rate Tags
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
  dtype: complex
  optional: true
- id: estimates
  domain: message
  optional: true

asserts:
- ${ samp_rate > 0 }
- ${ center_freq >= 0 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.wifi_sync(
        correct=${correct},
        whole_packet=${whole_packet},
        remove_dc=${remove_dc},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        ignore_rx_rate=${ignore_rx_rate})

documentation: |-
  Finds 802.11a/g/n/p packets and measures their offset from both training fields. Each packet
  gives a record on "estimates" and a cfo_estimate tag on its first sample.

  The input's rate must be the channel's width: 20, 10 or 5 MS/s. The range is 1/32 of it either
  way.

  Correct: remove each packet's offset until the next packet.

  Whole Packet: measure over all of it, and give its length and power. The samples wait for its end.

  Center Frequency: adds ppm to the records; 0 if unknown. rx_rate and rx_freq tags override
  both settings.

file_format: 1
