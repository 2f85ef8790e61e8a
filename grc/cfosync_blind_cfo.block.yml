id: cfosync_blind_cfo
label: Blind OFDM CFO Estimator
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
- id: carriers
  label: Used Carriers (bins)
  dtype: raw
  default: None
- id: method
  label: Method
  dtype: enum
  default: '''mle'''
  options: ['''mle''', '''prefix''', '''fnn''']
  option_labels: [Maximum likelihood, Prefix only, Network (ONNX)]
- id: model
  label: 'Model (empty: shipped)'
  dtype: file_open
  default: ''
  hide: ${ 'none' if method == "'fnn'" else 'all' }
- id: symbols
  label: Window (symbols)
  dtype: int
  default: '140'
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Frequency (Hz)
  dtype: real
  default: '0'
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
- ${ 8 <= fft_len <= 32768 }
- ${ 1 <= cp_len <= fft_len }
- ${ carriers is None or -fft_len // 2 <= min(carriers, default=0) <= max(carriers, default=0) < fft_len }
- ${ method != "'fnn'" or model or (fft_len, cp_len) == (64, 11) }
- ${ 2 <= symbols <= 2**24 // (fft_len + cp_len) }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.blind_cfo(
        ${fft_len},
        ${cp_len},
        ${carriers},
        ${method},
        model=${model if method == "'fnn'" else None},
        symbols=${symbols},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        ignore_rx_rate=${ignore_rx_rate})

documentation: |-
  Measures the offset of any OFDM signal from its cyclic prefix and its empty carriers. It finds
  the symbol timing and ignores DC. Each window gives a record on "estimates" and a cfo_estimate
  tag; the samples pass unchanged, so follow it with CFO Corrector.

  Used Carriers: a list of FFT bins, negative ones allowed. With it the block also finds whole
  subcarriers. Where it is unsure of them, or with None, the record's cfo_range is half a
  subcarrier.

  Method: the shipped network is for an FFT of 64, a prefix of 11, carriers 0 to 39 and offsets
  from 0 to 1 subcarrier. "cfosync train fnn" makes others.

  Window: longer is more accurate and finds weaker signals. 140 is one LTE frame.

file_format: 1
