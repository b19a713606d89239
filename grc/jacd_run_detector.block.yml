id: jacd_run_detector
label: Dual-Envelope Run Detector
category: '[JACD]'
flags: [python]

parameters:
- id: input_type
  label: Input
  dtype: enum
  default: complex
  options: [complex, float, labels]
  option_labels: [IQ, Envelope, Labels]
  option_attributes:
    port: [complex, float, short]
  hide: part
- id: region
  label: Region
  dtype: enum
  default: bins
  options: [bins, rectangle]
  option_labels: [Bins, One rectangle]
  hide: ${ 'part' if input_type != 'labels' else 'all' }
- id: rectangle
  label: Rectangle (RMS)
  dtype: raw
  default: ((0, 0.5), (0, 0.5))
  hide: ${ 'none' if region == 'rectangle' else 'all' }
- id: mode
  label: Thresholds From
  dtype: enum
  default: link
  options: [link, given, file]
  option_labels: [Design for the link, List, Design file]
  hide: part
- id: rho
  label: Rho
  dtype: real
  default: '0.84'
  hide: ${ 'none' if mode == 'link' else 'all' }
- id: k_factor
  label: K Factor
  dtype: real
  default: '0'
  hide: ${ 'all' if mode != 'link' else 'none' if k_factor else 'part' }
- id: levels
  label: Levels
  dtype: int
  default: '4'
  hide: ${ 'none' if mode == 'link' else 'all' }
- id: r_max
  label: Top Threshold (RMS)
  dtype: real
  default: '2.5'
  hide: ${ 'part' if mode == 'link' else 'all' }
- id: balance
  label: Balance
  dtype: string
  default: jacd
  options: [jacd, sampled, acd, equiprobable, uniform]
  option_labels: [JACD, 'JACD, sampled and noisy', Marginal ACD, Equal probability, Equal width]
  hide: ${ 'none' if mode == 'link' else 'all' }
- id: thresholds
  label: Thresholds (RMS)
  dtype: real_vector
  default: '[0, 0.5103, 1.1146, 1.7567, 2.5]'
  hide: ${ 'none' if mode == 'given' else 'all' }
- id: design
  label: Design File
  dtype: file_open
  default: ''
  hide: ${ 'none' if mode == 'file' else 'all' }
- id: guard
  label: Guard Width (RMS)
  dtype: real
  default: '0'
  hide: ${ 'part' if mode != 'file' else 'all' }
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if mode == 'link' else 'all' }
- id: doppler
  label: Doppler (Hz)
  dtype: raw
  default: '100'
  hide: ${ 'part' if mode == 'link' else 'all' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if mode == 'link' and balance == 'sampled' else 'all' }
- id: mean_power
  label: Mean Power
  dtype: raw
  default: '1.0'
  hide: ${ 'part' if input_type != 'labels' else 'all' }
- id: min_run
  label: Minimum Run
  dtype: int
  default: '1'
- id: tags
  label: Tag Runs
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '1'
  hide: ${ 'none' if subcarriers > 1 else 'part' }

inputs:
- label: alice
  domain: stream
  dtype: ${ input_type.port }
  vlen: ${ subcarriers }
- label: bob
  domain: stream
  dtype: ${ input_type.port }
  vlen: ${ subcarriers }

outputs:
- label: joint
  domain: stream
  dtype: short
  vlen: ${ subcarriers }
  optional: true
- domain: message
  id: runs
  optional: true

asserts:
- ${ 0 <= rho <= 1 }
- ${ k_factor >= 0 }
- ${ 2 <= levels <= 256 }
- ${ 0 < r_max <= 10 }
- ${ guard >= 0 }
- ${ mode != 'given' or (len(thresholds) >= 3 and thresholds[0] >= 0 and list(thresholds) == sorted(set(thresholds))) }
- ${ min_run >= 1 }
- ${ subcarriers >= 1 }
- ${ region == 'bins' or (input_type != 'labels' and all(0 <= low < high for low, high in rectangle)) }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.run_detector(
        ${rho},
        ${levels},
        ${r_max},
        ${balance},
        thresholds=${ thresholds if mode == 'given' else None },
        design=${ design if mode == 'file' else None },
        guard=${guard},
        doppler=${doppler},
        samp_rate=${samp_rate},
        snr_db=${snr_db},
        k_factor=${ None if mode == 'file' else k_factor },
        rectangle=${ rectangle if region == 'rectangle' else None },
        input_type='${input_type}',
        mean_power=${mean_power},
        min_run=${min_run},
        tags=${tags},
        subcarriers=${subcarriers},
    )
  callbacks:
  - set_rho(${rho})
  - set_levels(${levels})
  - set_r_max(${r_max})
  - set_balance(${balance})
  - set_guard(${guard})
  - set_doppler(${doppler})
  - set_samp_rate(${samp_rate})
  - set_snr_db(${snr_db})
  - set_k_factor(${ None if mode == 'file' else k_factor })
  - set_thresholds(${ thresholds if mode == 'given' else None })
  - set_design(${ design if mode == 'file' else None })
  - set_rectangle(${ rectangle if region == 'rectangle' else None })
  - set_mean_power(${mean_power})

documentation: |-
  Finds the runs over which both ends stay in the same bin. It sees both ends, so it is an instrument and no part of a protocol. totals() gives the counts, the last open run included.

  Input:
      alice, bob: IQ, envelopes, or a quantizer's labels.

  Output:
      joint: the common label, or -1. It is late by Minimum Run - 1 samples.
      runs: batches of finished runs, as a dict of vectors start, length and bin; at most 100 messages a second.

  Parameters:
      Rectangle: ((a, b), (c, d)) for Alice and Bob; ((0, a), (0, c)) is a joint fade.
      Thresholds From: a design for the link (rho, levels, top threshold, balance), a list, or a file from jacd design --save-design. They are in units of the observed RMS; bins are open below and closed above.
      K Factor: the power of a line of sight over the scattered power, as a ratio. 0 is Rayleigh fading. A design file brings its own.
      Guard Width: the band dropped around each inner threshold.
      SNR, Doppler: one value, or (Alice, Bob). An SNR of None means no noise.
      Mean Power: one value, or (Alice, Bob).
      Minimum Run: shorter runs are dropped.
      Tag Runs: a run tag on the first sample after each run. Tags are slow where runs are short.
      Subcarriers: above 1, the streams are vectors. Runs lie along time, and tags and messages give their subcarrier.

file_format: 1
