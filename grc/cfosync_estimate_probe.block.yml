id: cfosync_estimate_probe
label: Estimate Probe
category: '[CFO Sync]'
flags: [python]

parameters:
- id: key
  label: Key
  dtype: string
  default: cfo_hz
- id: user
  label: 'User (-1: all)'
  dtype: int
  default: '-1'

inputs:
- id: estimates
  domain: message
  optional: false

outputs:
- label: out
  domain: stream
  dtype: float

asserts:
- ${ len(key) > 0 }
- ${ user >= -1 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.estimate_probe(
        key=${key},
        user=${user})

documentation: |-
  Turns records into a float stream for the stock number and time sinks: one item for each
  record.

  Key: any numeric key of the record, such as cfo_hz, ppm, snr_db or cfo_std.

  User: take only this user's records.

file_format: 1
