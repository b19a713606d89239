id: jacd_jakes_source
label: Correlated Jakes Source
category: '[JACD]'
flags: [python, throttle]

parameters:
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: doppler
  label: Doppler (Hz)
  dtype: raw
  default: '100'
- id: rho
  label: Rho
  dtype: real
  default: '0.84'
- id: omega
  label: Mean Power
  dtype: raw
  default: '1.0'
  hide: part
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
- id: eve
  label: Eve
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: eve_rho
  label: Eve's Rho
  dtype: real
  default: '0.1'
  hide: ${ 'none' if eve else 'all' }
- id: seed
  label: Seed
  dtype: raw
  default: '1'
  hide: part
- id: realtime
  label: Real Time
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

outputs:
- label: alice
  domain: stream
  dtype: complex
- label: bob
  domain: stream
  dtype: complex
  optional: true
- label: eve
  domain: stream
  dtype: complex
  optional: true
  hide: ${ not eve }

asserts:
- ${ samp_rate > 0 }
- ${ 0 <= rho <= 1 }
- ${ 0 <= eve_rho <= 1 }
- ${ all(0 < end <= samp_rate for end in (doppler if isinstance(doppler, (tuple, list)) else [doppler])) }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.jakes_source(
        ${samp_rate},
        ${doppler},
        ${rho},
        ${seed},
        omega=${omega},
        snr_db=${snr_db},
        realtime=${realtime},
        eve_rho=${eve_rho} if ${eve} else None,
    )
  callbacks:
  - set_samp_rate(${samp_rate})
  - set_doppler(${doppler})
  - set_rho(${rho})
  - set_omega(${omega})
  - set_snr_db(${snr_db})
  - set_eve_rho(${eve_rho} if ${eve} else None)

documentation: |-
  Endless Gaussian fading with the Jakes spectrum. A seed fixes the samples however the scheduler cuts them.

  Output:
      alice, bob, eve: complex channel gains, with receiver noise if an SNR is given.

  Parameters:
      Doppler, Mean Power, SNR: one value, or (Alice, Bob). An SNR of None means no noise. A new Doppler starts a new fading path.
      Rho: the correlation of the two channels' powers. Unequal Doppler spreads limit it.
      Eve's Rho: her correlation with Alice, whose power, Doppler and SNR she has.
      Seed: a whole number, or None for a fresh one.
      Real Time: pace the stream by the clock. Use it in place of Throttle, which moves a whole buffer at a time.

file_format: 1
