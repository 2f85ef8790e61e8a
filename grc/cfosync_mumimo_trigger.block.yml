id: cfosync_mumimo_trigger
label: MU-MIMO Trigger
category: '[CFO Sync]'
flags: [python]

parameters:
- id: period
  label: Period (s)
  dtype: real
  default: '0.1'
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: start_time
  label: First Trigger (s)
  dtype: real
  default: '0'
  hide: part
- id: fft_len
  label: FFT Length (samples)
  dtype: int
  default: '256'
  hide: part
- id: cp_len
  label: Prefix Length (samples)
  dtype: int
  default: '32'
  hide: part
- id: peak
  label: Peak Amplitude
  dtype: real
  default: '0.7'
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ samp_rate > 0 }
- ${ period * samp_rate >= 8 * (fft_len + cp_len) }
- ${ start_time >= 0 }
- ${ 16 <= fft_len <= 32768 }
- ${ 0 <= cp_len <= fft_len }
- ${ 0 < peak <= 1 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.mumimo_trigger(
        period=${period},
        samp_rate=${samp_rate},
        start_time=${start_time},
        fft_len=${fft_len},
        cp_len=${cp_len},
        peak=${peak})

documentation: |-
  Sends an access point's triggers as timed bursts, for a USRP sink or a Burst Player.

  A user hears them with Schmidl-Cox Sync: set Sync Word 2 to cfosync.mumimo.trigger_word() and
  Refine Over to 7.

  First Trigger: on the radio's clock. A radio drops the triggers whose time has passed, so they
  soon catch up.

file_format: 1
