id: cfosync_resr_cfo
label: ResR CFO Estimator (ONNX)
category: '[CFO Sync]'
flags: [python]

parameters:
- id: model
  label: 'Model (empty: shipped)'
  dtype: file_open
  default: ''
- id: users
  label: Users
  dtype: int
  default: '2'
- id: antennas
  label: Antennas
  dtype: int
  default: '8'
- id: pilot_len
  label: Pilot Length (samples)
  dtype: int
  default: '32'
- id: pilots
  label: Pilots
  dtype: complex_vector
  default: ()
  hide: part
- id: vector_input
  label: Input
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [A stream per antenna, One vector stream]
- id: timing
  label: Timing
  dtype: enum
  default: '''given'''
  options: ['''given''', '''repeated''', '''bursts''']
  option_labels: [Given, Find repeated pilots, Find bursts]
- id: repeats
  label: Repeats in a Window
  dtype: int
  default: '8'
  hide: ${ 'part' if timing == "'repeated'" else 'all' }
- id: period
  label: 'Period (samples; 0: gapless)'
  dtype: int
  default: '0'
  hide: part
- id: start
  label: First Pilot (sample)
  dtype: int
  default: '0'
  hide: part
- id: trigger_tag
  label: Trigger Tag
  dtype: string
  default: ''
  hide: part
- id: cfo_limits
  label: Offset Limits (Hz, Hz)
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
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ 1 if vector_input else antennas }
  vlen: ${ antennas if vector_input else 1 }

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }
  optional: true
  hide: ${ vector_input }
- id: estimates
  domain: message
  optional: true

asserts:
- ${ samp_rate > 0 }
- ${ center_freq >= 0 }
- ${ 1 <= users <= 8 }
- ${ 1 <= antennas <= 1024 }
- ${ 2 * users + 2 <= pilot_len <= 1024 }
- ${ len(pilots) in (0, users * pilot_len) }
- ${ period == 0 or period >= pilot_len }
- ${ start >= 0 }
- ${ repeats >= 2 }
- ${ timing == "'given'" or not (period or trigger_tag) }
- ${ cfo_limits is None or cfo_limits[0] < cfo_limits[1] }
- ${ model or (users, pilot_len) in ((2, 8), (2, 16), (2, 32), (4, 32), (6, 32)) }
- ${ 1 <= threads <= 256 }

templates:
  imports: from gnuradio import cfosync
  make: |-
    cfosync.resr_cfo(
        ${model},
        users=${users},
        antennas=${antennas},
        pilot_len=${pilot_len},
        pilots=${pilots},
        vector_input=${vector_input},
        period=${period},
        start=${start},
        trigger_tag=${trigger_tag},
        cfo_limits=${cfo_limits},
        samp_rate=${samp_rate},
        center_freq=${center_freq},
        ignore_rx_rate=${ignore_rx_rate},
        threads=${threads},
        timing=${timing},
        repeats=${repeats})

documentation: |-
  Measures each user's offset at an antenna array with 1-bit converters, with a neural network.
  Models are shipped for 2, 4 and 6 users at a pilot length of 32 and for 2 users at 8 and 16,
  each for any number of antennas. "cfosync train resr" makes others.

  Each pilot, or each window of repeated pilots, gives one record per user on "estimates". Input
  that is not yet 1-bit is quantised.
  The stream outputs are optional and pass the antennas on, tagged.

  Pilots: user by user; empty for the chirps of cfosync.onebit.pilots. Where the timing is not
  given, prefer those of kind "random".

  Timing: radios that share no clock need it found. Each user then sends its pilot over and over,
  or all send one within 8 samples of each other. Records gain "delay", in samples.

  Period, First Pilot: where the pilots lie if the timing is given. With a Trigger Tag they start
  at those tags instead.

  Offset Limits: (lowest, highest) if you know more than the default of half a cycle per pilot
  either way. The result is then the posterior mean. Repeated random pilots allow up to 5 cycles.

file_format: 1
