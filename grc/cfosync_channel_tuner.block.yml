id: cfosync_channel_tuner
label: Channel Tuner
category: '[CFO Sync]'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: signal_rate
  label: Signal Rate (Hz)
  dtype: real
  default: samp_rate / 2
- id: signal_freq
  label: Signal Frequency (Hz)
  dtype: real
  default: '0'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ samp_rate / 16384 <= signal_rate <= 64 * samp_rate }
- ${ abs(signal_freq) <= samp_rate / 2 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.channel_tuner(
        samp_rate=${samp_rate},
        signal_rate=${signal_rate},
        signal_freq=${signal_freq})

documentation: |-
  Shifts a signal to 0 Hz and resamples it to its own rate. It adds no delay, and keeps the rx_* tags true.

file_format: 1
