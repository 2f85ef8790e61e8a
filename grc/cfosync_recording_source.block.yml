id: cfosync_recording_source
label: Recording Source
category: '[CFO Sync]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: samp_rate
  label: 'Sample Rate (Hz; None: from file)'
  dtype: raw
  default: None
- id: center_freq
  label: Center Frequency (Hz)
  dtype: raw
  default: None
  hide: part
- id: datatype
  label: 'Sample Type (empty: from file)'
  dtype: string
  default: ''
  hide: part
- id: channels
  label: Channels
  dtype: int
  default: '1'
  hide: part
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ len(path) > 0 }
- ${ samp_rate is None or samp_rate > 0 }
- ${ 1 <= channels <= 64 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.recording_source(
        ${path},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        datatype=${datatype},
        channels=${channels},
        repeat=${repeat})

documentation: |-
  Plays SigMF, IQ WAV, .npy, gqrx and GNU Radio metadata files, and raw files typed by their
  ending, as complex floats. It is not throttled.

  Each capture starts with an rx_rate tag, and with rx_freq and rx_time where the file tells
  them; the estimators follow those.

  Sample Rate, Center Frequency and Sample Type (a SigMF name such as ci16_le) override the
  file. Channels must be as many as it holds.

file_format: 1
