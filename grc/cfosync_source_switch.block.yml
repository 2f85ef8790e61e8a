id: cfosync_source_switch
label: Radio or Simulation
category: '[CFO Sync]'
flags: [python]

parameters:
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part

inputs:
- label: sim
  domain: stream
  dtype: complex
  multiplicity: ${ channels }
- label: radio
  domain: stream
  dtype: complex
  multiplicity: ${ channels }
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ 1 <= channels <= 64 }

templates:
  imports: from gnuradio import cfosync
  make: cfosync.source_switch(channels=${channels})

documentation: |-
  Passes on the "radio" inputs if they are connected to an enabled block, and otherwise the
  "sim" inputs. So enabling a USRP Source (select it and press E) is the only step from a
  simulation to the air. The unused simulation stalls, and so does whatever else reads it.

file_format: 1
