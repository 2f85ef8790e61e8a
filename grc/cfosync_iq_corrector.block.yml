id: cfosync_iq_corrector
label: IQ Mismatch Corrector
category: '[CFO Sync]'
flags: [python]

parameters:
- id: mode
  label: Values From
  dtype: enum
  default: '''auto'''
  options: ['''auto''', '''blind''', '''records''', '''given''', '''dc''']
  option_labels: ['Records, else the signal', The signal (blind), Records, Given values, The signal (DC only)]
- id: gain_db
  label: Gain Mismatch (dB)
  dtype: real
  default: '0'
  hide: ${ 'all' if mode in ("'auto'", "'blind'", "'dc'") else 'none' }
- id: phase_deg
  label: Phase Mismatch (degrees)
  dtype: real
  default: '0'
  hide: ${ 'all' if mode in ("'auto'", "'blind'", "'dc'") else 'none' }
- id: dc
  label: DC (amplitude)
  dtype: complex
  default: '0'
  hide: ${ 'all' if mode in ("'auto'", "'blind'", "'dc'") else 'none' }
- id: time_constant
  label: Blind Memory (samples)
  dtype: real
  default: 4e6
  hide: part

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
- ${ -40 <= gain_db <= 40 }
- ${ -80 <= phase_deg <= 80 }
- ${ 16384 <= time_constant <= 1e15 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.iq_corrector(
        mode=${mode},
        % if mode in ("'records'", "'given'"):
        gain_db=${gain_db},
        phase_deg=${phase_deg},
        dc=${dc},
        % endif
        time_constant=${time_constant})
  callbacks:
  - set_gain_db(${gain_db})
  - set_phase_deg(${phase_deg})
  - set_dc(${dc})

documentation: |-
  Removes a receiver's IQ mismatch and DC: the inverse of IQ Mismatch Injector. Place it before
  any frequency shift.

  Records, else the signal: works blindly until a record arrives.

  The signal: learns from the signal's circularity, and corrects only what it is sure of. It
  needs no pilot and works on centred OFDM. It also learns a delay between I and Q, or unequal
  filters. It then looks 32 samples ahead, and each output still belongs to its input.

  Records: follows LS-DFT CFO Estimator, by tag or by message, starting from the given values.

  Given values: can change live.

file_format: 1
