id: cfosync_cfo_tracker
label: CFO Tracker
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
  optional: true
- id: estimates
  domain: message
  optional: true
- id: measurements
  domain: message
  optional: true

templates:
  imports: from gnuradio import cfosync
  make: cfosync.cfo_tracker()

documentation: |-
  Smooths an estimator's records with a Kalman filter on offset and drift. Place it between the
  estimator and a CFO Corrector, which then follows the drift, also through a fade.

  It learns how steady the oscillator is. Outliers are withheld, and four in a row that agree are
  taken up as a jump. Each user has a filter.

  estimates: the smoothed records, with cfo_rate in cycles per sample squared.

  measurements: every record as it came, with "outlier" true or false.

file_format: 1
