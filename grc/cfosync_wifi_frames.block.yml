id: cfosync_wifi_frames
label: Wi-Fi Frames
category: '[CFO Sync]'
flags: [python]

parameters: []

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.wifi_frames()

documentation: |-
  Replaces the eleven blocks before the Stream to Vector of gr-ieee802-11's receiver. It also removes DC.

file_format: 1
