id: cfosync_schmidl_cox
label: Schmidl-Cox Sync
category: '[CFO Sync]'
flags: [python]

parameters:
- id: fft_len
  label: FFT Length (samples)
  dtype: int
  default: '64'
- id: cp_len
  label: Prefix Length (samples)
  dtype: int
  default: '16'
- id: use_even_carriers
  label: Preamble Carriers
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Odd, Even]
- id: channels
  label: Antennas
  dtype: int
  default: '1'
  hide: part
- id: correct
  label: Correct
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: remove_dc
  label: Remove DC
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: demux_tag
  label: Demux Trigger Tag
  dtype: string
  default: ''
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Frequency (Hz)
  dtype: real
  default: '0'
  hide: part
- id: false_alarm_rate
  label: False Alarms (per sample)
  dtype: real
  default: 1e-7
  hide: part
- id: threshold
  label: 'Threshold (None: automatic)'
  dtype: raw
  default: None
  hide: part
- id: sync_word2
  label: Sync Word 2
  dtype: complex_vector
  default: ()
  hide: part
- id: refine_symbols
  label: Refine Over (symbols)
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
  multiplicity: ${ channels }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }
  optional: true
- label: metric
  domain: stream
  dtype: float
  optional: true
- id: estimates
  domain: message
  optional: true

asserts:
- ${ 16 <= fft_len <= 32768 and fft_len % 2 == 0 }
- ${ 0 <= cp_len <= fft_len }
- ${ threshold is None or 0 < threshold < 1 }
- ${ samp_rate > 0 }
- ${ center_freq >= 0 }
- ${ 1 <= channels <= 64 }
- ${ 1e-30 <= false_alarm_rate <= 0.1 }
- ${ 0 <= refine_symbols <= 16 }
- ${ len(sync_word2) in (0, fft_len) }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.schmidl_cox(
        ${fft_len},
        ${cp_len},
        use_even_carriers=${use_even_carriers},
        channels=${channels},
        correct=${correct},
        remove_dc=${remove_dc},
        demux_tag=${demux_tag},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        ignore_rx_rate=${ignore_rx_rate},
        false_alarm_rate=${false_alarm_rate},
        threshold=${threshold},
        sync_word2=${sync_word2},
        refine_symbols=${refine_symbols})
  callbacks:
  - set_threshold(${threshold})

documentation: |-
  Finds OFDM bursts whose first symbol has two equal halves. Each burst gives a record on
  "estimates" and a cfo_estimate tag on its first sample. DC, tones and 1-bit input need no
  setting.

  Preamble Carriers: those that the first symbol fills. GNU Radio's stock sync word fills the
  odd ones. The wrong choice puts the offset out by one subcarrier.

  Antennas: several inputs share one detection and one rotation.

  Correct: remove each burst's offset until the next burst.

  Demux Trigger Tag: the key of a further tag, half a prefix early, for Header/Payload Demux.

  False Alarms: the most triggers per sample of noise. It sets the threshold, unless Threshold
  (0 to 1, live) is given.

  Sync Word 2: the second symbol's carriers, DC in the middle. With it the range grows from one
  subcarrier to the whole band, and records say under sync_word_found whether it was there.

  Refine Over: how many later symbols' prefixes refine the offset. Each adds a symbol of
  latency.

  metric: from 0 to 1, for a burst that would start at each sample. At SNR s a preamble reaches
  (s / (1 + s))^2. Connect it to see why nothing triggers; it slows the block.

file_format: 1
