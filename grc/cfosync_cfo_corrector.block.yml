id: cfosync_cfo_corrector
label: CFO Corrector
category: '[CFO Sync]'
flags: [python]

parameters:
- id: user
  label: User
  dtype: int
  default: '0'

inputs:
- label: in
  domain: stream
  dtype: complex
- id: estimates
  domain: message
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ user >= 0 }

templates:
  imports: from gnuradio import cfosync
  make: cfosync.cfo_corrector(user=${user})

documentation: |-
  Removes the offset that an estimator's records give, with no jump or drift in phase.

  A cfo_estimate tag acts on its own sample, so place this block right after the estimator. A
  message on "estimates" acts when it arrives. Records that are already applied are skipped.

  Behind a CFO Tracker it follows the drift too, between records and through a fade.

  User: whose records to follow, when an estimator reports several.

file_format: 1
