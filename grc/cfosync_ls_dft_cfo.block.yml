id: cfosync_ls_dft_cfo
label: LS-DFT CFO Estimator
category: '[CFO Sync]'
flags: [python]

parameters:
- id: fft_len
  label: Window (samples)
  dtype: int
  default: '1024'
- id: tone_freq
  label: Tone Frequency (Hz)
  dtype: real
  default: '0'
- id: method
  label: Method
  dtype: enum
  default: '''mle'''
  options: ['''mle''', '''ls_dft''']
  option_labels: [Maximum likelihood, LS-DFT closed form]
- id: mismatch
  label: IQ Mismatch
  dtype: enum
  default: '''rx'''
  options: ['''rx''', '''tx''', '''none''']
  option_labels: [Receiver, Transmitter, None]
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Frequency (Hz)
  dtype: real
  default: '0'
  hide: part
- id: hop
  label: 'Hop (samples; 0: a window)'
  dtype: int
  default: '0'
  hide: part
- id: max_cfo
  label: 'Max Offset (Hz; None: any)'
  dtype: raw
  default: None
  hide: part
- id: trigger_tag
  label: Trigger Tag
  dtype: string
  default: ''
  hide: part
- id: l0
  label: Closed Form l0 (bins)
  dtype: int
  default: '3'
  hide: part
- id: ignore_rx_rate
  label: Ignore rx_rate Tags
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part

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

asserts:
- ${ samp_rate > 0 }
- ${ center_freq >= 0 }
- ${ 32 <= fft_len <= 2**20 }
- ${ abs(tone_freq) <= samp_rate / 2 }
- ${ hop >= 0 }
- ${ max_cfo is None or max_cfo > 0 }
- ${ 2 <= l0 <= 15 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.ls_dft_cfo(
        ${fft_len},
        ${tone_freq},
        method=${method},
        mismatch=${mismatch},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        ignore_rx_rate=${ignore_rx_rate},
        hop=${hop},
        max_cfo=${max_cfo},
        trigger_tag=${trigger_tag},
        l0=${l0})
  callbacks:
  - set_tone_freq(${tone_freq})

documentation: |-
  Measures how far a tone lies from Tone Frequency, although its IQ image and DC are close by.
  Each window with a tone gives a record on "estimates" and a cfo_estimate tag on its first
  sample. The samples pass unchanged: follow this block with IQ Mismatch Corrector and CFO
  Corrector, in that order.

  Tone Frequency: where the tone would be without an offset, from the centre. It can change
  live.

  IQ Mismatch: Receiver fits an image mirrored about 0 Hz, and DC; its records also give
  gain_db, phase_deg, dc_i and dc_q. A tone at exactly 0 Hz is then taken for DC. Transmitter
  fits an image that moves with the tone.

  Max Offset: search only this far, so that a stronger spur elsewhere cannot win.

  Trigger Tag: if set, a window starts at each tag with this key instead of every hop.

file_format: 1
