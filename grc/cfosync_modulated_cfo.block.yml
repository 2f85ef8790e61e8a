# SPDX-License-Identifier: GPL-3.0-or-later
id: cfosync_modulated_cfo
label: Single-Carrier CFO (PSK, QAM, FSK)
category: '[CFO Sync]/Measure the offset'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: enum
  default: '''qpsk'''
  options: ['''bpsk''', '''qpsk''', '''oqpsk''', '''pi4dqpsk''', '''8psk''', '''16qam''', '''msk''', '''2fsk''', '''4fsk''']
  option_labels: [BPSK, QPSK, OQPSK, pi/4-DQPSK, 8PSK, 16-QAM, MSK, 2-FSK, 4-FSK]
- id: symbol_rate
  label: Symbol Rate (Hz)
  dtype: real
  default: samp_rate / 4
- id: symbols
  label: Window (symbols)
  dtype: int
  default: '1024'
- id: max_cfo
  label: 'Max Offset (Hz; None: the symbol rate)'
  dtype: raw
  default: None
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
- ${ 0 < symbol_rate <= samp_rate / 2 }
- ${ symbols >= 32 }
- ${ center_freq >= 0 }
- ${ max_cfo is None or 0 < max_cfo <= samp_rate / 2 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.modulated_cfo(
        ${modulation},
        ${symbol_rate},
        ${symbols},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        max_cfo=${max_cfo},
        ignore_rx_rate=${ignore_rx_rate})

documentation: |-
  Measures the CFO of PSK, QAM or FSK, with no pilots and no loop to settle.

  The samples pass unchanged. To correct them, follow this block with CFO Tracker and then CFO Corrector.

  Parameters:

  Modulation: One of "BPSK", "QPSK", "OQPSK", "pi/4-DQPSK", "8PSK", "16-QAM", "MSK", "2-FSK" and "4-FSK". GMSK counts as "MSK", and GFSK as "2-FSK".

  Symbol Rate (Hz): Symbols a second. It may be 1% off.

  Window (symbols): The length of a window, from 32 up.

  Max Offset (Hz): How far to search either way. None means one symbol rate.

  Sample Rate (Hz): The sample rate. With 1, frequencies are in cycles per sample. An "rx_rate" tag overrides it.

  Center Frequency (Hz): The radio's frequency, which gives the record's "ppm". 0 means unknown. An "rx_freq" tag overrides it.

  Ignore rx_rate Tags: Keep Sample Rate whatever an "rx_rate" tag says. Use it behind a stock resampler.

  Inputs:

  in (complex): The received samples, at two or more a symbol.

  Outputs:

  out (complex): The samples, unchanged and tagged. Optional.

  estimates (message): One record for each window that holds the signal.

  Tags:

  cfo_estimate: The record, on the first sample that was measured.

  Record keys:

  offset, cfo, cfo_std, cfo_range, cfo_hz, ppm, snr_db, rx_time, method, applied, doubtful, doubt: The keys that all estimators share. "snr_db" is Es/N0.

  length (samples): What was measured: the window, the strongest burst in it, or the middle of that if the carrier wanders.

  drift (cycles/sample²): How fast the offset changes within that. Present only if it plainly does, and not for FSK.

file_format: 1
