id: cfosync_iq_mismatch
label: IQ Mismatch Injector
category: '[CFO Sync]'
flags: [python]

parameters:
- id: gain_db
  label: Gain Mismatch (dB)
  dtype: real
  default: '1'
- id: phase_deg
  label: Phase Mismatch (degrees)
  dtype: real
  default: '5'
- id: side
  label: Side
  dtype: enum
  default: '''rx'''
  options: ['''rx''', '''tx''']
  option_labels: [Receiver, Transmitter]
- id: dc
  label: DC (amplitude)
  dtype: complex
  default: '0'
- id: i_taps
  label: I Filter Taps
  dtype: real_vector
  default: ()
  hide: part
- id: q_taps
  label: Q Filter Taps
  dtype: real_vector
  default: ()
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ -40 <= gain_db <= 40 }
- ${ -180 <= phase_deg <= 180 }
- ${ len(i_taps) <= 4096 and len(q_taps) <= 4096 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.iq_mismatch(
        ${gain_db},
        ${phase_deg},
        side=${side},
        dc=${dc},
        i_taps=${i_taps},
        q_taps=${q_taps})
  callbacks:
  - set_gain_db(${gain_db})
  - set_phase_deg(${phase_deg})
  - set_dc(${dc})
  - set_taps(${i_taps}, ${q_taps})

documentation: |-
  Adds IQ mismatch and DC. With x = I + jQ and g = 10^(gain / 20):

  Receiver: y = I + j g Im(x exp(-j phase)) + DC

  Transmitter: y = I + j g exp(j phase) Q + DC

  1 dB and 5 degrees put the image at -22.8 dBc.

  The filters, if given, make the mismatch depend on frequency. They act on the two branches
  after a receiver's mixer and before a transmitter's. All but Side can change live.

file_format: 1
