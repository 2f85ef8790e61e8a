id: cfosync_estimate_sink
label: Estimate Sink
category: '[CFO Sync]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: estimates.csv
- id: append
  label: Append
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- id: estimates
  domain: message
  optional: false

asserts:
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.estimate_sink(
        ${path},
        append=${append})

documentation: |-
  Writes one line for each record, as it arrives: CSV if the name ends in .csv, JSON Lines
  otherwise.

  Append: add to an existing file instead of replacing it.

  Give each estimator its own sink: GNU Radio ends a message block when the first of its senders
  ends.

file_format: 1
