id: cfosync_ofdm_sync_sc_cfb
label: Schmidl-Cox Sync (drop-in)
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
- id: threshold
  label: 'Threshold (None: automatic)'
  dtype: raw
  default: None
  hide: part
- id: refine_symbols
  label: Refine Over (symbols)
  dtype: int
  default: '3'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: freq_offset
  domain: stream
  dtype: float
- label: detect
  domain: stream
  dtype: byte

asserts:
- ${ 16 <= fft_len <= 32768 and fft_len % 2 == 0 }
- ${ 0 <= cp_len <= fft_len }
- ${ threshold is None or 0 < threshold < 1 }
- ${ 0 <= refine_symbols <= 16 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.ofdm_sync_sc_cfb(
        ${fft_len},
        ${cp_len},
        use_even_carriers=${use_even_carriers},
        threshold=${threshold},
        refine_symbols=${refine_symbols})
  callbacks:
  - set_threshold(${threshold})

documentation: |-
  Replaces the stock Schmidl & Cox OFDM synch block, port for port.

  freq_offset: pi times the offset in subcarriers, held from one trigger to the next.

  detect: 1 on the sample FFT Length + Prefix Length / 2 after a burst's start.

  Threshold: leave it at None, which derives it from the sizes. A number from 0 to 1 means what
  it does in the stock block, and can change live: 0.9 ignores bursts under 13 dB.

file_format: 1
