id: cfosync_burst_player
label: Burst Player
category: '[CFO Sync]'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate

inputs:
- label: pace
  domain: stream
  dtype: complex
- label: bursts
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
- id: faults
  domain: message
  optional: true

asserts:
- ${ samp_rate > 0 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.burst_player(
        samp_rate=${samp_rate})

documentation: |-
  Stands in for a radio's sink in a simulation: it puts bursts into a stream, each at its tx_time,
  with zeros between them.

  pace: any stream. One sample goes out for each that comes in. Its rx_time tags set the clock,
  which otherwise starts at 0.

  faults: a message for each burst whose time has passed.

file_format: 1
