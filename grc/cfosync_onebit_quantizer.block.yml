id: cfosync_onebit_quantizer
label: 1-Bit Quantizer
category: '[CFO Sync]'
flags: [python]

parameters:
- id: vlen
  label: Vector Length (samples)
  dtype: int
  default: '1'
  hide: ${ 'part' if vlen == 1 else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ vlen }

outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ vlen }

asserts:
- ${ 1 <= vlen <= 2**20 }

templates:
  imports: from gnuradio import cfosync
  make: cfosync.onebit_quantizer(vlen=${vlen})

documentation: |-
  A pair of 1-bit converters: I and Q each become -1 if negative, and +1 otherwise (zero and NaN
  too). The output's power is 2.

file_format: 1
