id: jacd_recording_source
label: Recorded Pair Source
category: '[JACD]'
flags: [python, throttle]

parameters:
- id: alice
  label: Alice's File
  dtype: file_open
  default: ''
- id: bob
  label: Bob's File
  dtype: file_open
  default: ''
- id: unit
  label: Unit
  dtype: raw
  default: None
  options: [None, '''amplitude''', '''power''', '''db''', '''neg-db''']
  option_labels: [Infer, Amplitude, Power, dB or dBm, Minus dBm]
- id: format
  label: Format
  dtype: raw
  default: None
  options: [None, '''cf32''', '''cf64''', '''ci16''', '''ci8''', '''cu8''', '''f32''', '''sigmf''', '''wav''', '''meta''', '''csv''', '''json''', '''xlsx''', '''npy''', '''npz''', '''mat''', '''hdf5''', '''intel5300''', '''atheros''', '''nexmon''']
  option_labels: [From the name, cf32, cf64, ci16, ci8, cu8, f32, sigmf, wav, meta, csv, json, xlsx, npy, npz, mat, hdf5, intel5300, atheros, nexmon]
  hide: part
- id: columns
  label: Columns
  dtype: string
  default: ''
  hide: part
- id: join
  label: Join On
  dtype: string
  default: ''
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: '0'
  hide: part
- id: lag
  label: Lag
  dtype: raw
  default: None
  hide: part
- id: average
  label: Average
  dtype: int
  default: '1'
  hide: part
- id: detrend
  label: Detrend
  dtype: int
  default: '0'
  hide: part
- id: subcarriers
  label: Subcarriers
  dtype: string
  default: ''
  hide: part
- id: vector_length
  label: Vector Length
  dtype: int
  default: '1'
  hide: ${ 'part' if vector_length == 1 else 'none' }
- id: speed
  label: Speed
  dtype: real
  default: '0'

outputs:
- label: alice
  domain: stream
  dtype: float
  vlen: ${ vector_length }
- label: bob
  domain: stream
  dtype: float
  vlen: ${ vector_length }

asserts:
- ${ speed >= 0 }
- ${ samp_rate >= 0 }
- ${ average >= 1 }
- ${ detrend == 0 or detrend >= 3 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.recording_source(
        ${alice},
        ${bob},
        unit=${unit},
        format=${format},
        columns=${columns},
        join=${join} or None,
        sample_rate=${samp_rate} or None,
        lag=${lag},
        average=${average},
        detrend=${detrend},
        subcarriers=${subcarriers} or None,
        vector_length=${vector_length},
        speed=${speed},
    )
  callbacks:
  - set_speed(${speed})

documentation: |-
  Reads and pairs a recording as jacd measure does. The stream ends with the recording.

  Output:
      alice, bob: envelopes, each over its own RMS. A gap in the sequence numbers gives one NaN pair, which ends a run.

  Parameters:
      Bob's File: leave empty if Alice's file holds both ends.
      Columns: A,B by name or by position from 0. Join On: a column, or none. Empty means inferred.
      Sample Rate: 0 takes it from the files.
      Lag: move Bob's samples this many earlier, or 'auto'. None estimates it only for subcarriers that no counter or clock pairs.
      Average: samples whose power is averaged into one. Detrend: window of a moving RMS, or 0.
      Subcarriers: the columns of one end, such as 1-30,35. Empty means inferred.
      Vector Length: how many subcarriers carry a signal; an error names the number.
      Speed: a multiple of real time, or 0 for as fast as possible.

file_format: 1
