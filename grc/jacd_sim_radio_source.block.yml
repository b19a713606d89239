id: jacd_sim_radio_source
label: Simulated Radio Source
category: '[JACD]'
flags: [python, throttle]

parameters:
- id: role
  label: Role
  dtype: string
  default: alice
  options: [alice, bob, eve]
  option_labels: [Alice, Bob, Eve]
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: air
  label: Air Folder
  dtype: string
  default: air
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 2.45e9
  hide: part
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '10'
- id: delay_spread
  label: Delay Spread (samples)
  dtype: real
  default: '0'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '25'
- id: gain_db
  label: Path Gain (dB)
  dtype: real
  default: '-20'
  hide: part
- id: clock_ppm
  label: Clock Error (ppm)
  dtype: real
  default: '0'
- id: dc_offset
  label: DC Offset
  dtype: complex
  default: '0'
  hide: part
- id: latency
  label: Host Latency (s)
  dtype: real
  default: '0.02'
- id: loss
  label: Bursts Lost
  dtype: real
  default: '0'
  hide: part
- id: overflow_rate
  label: Overflows a Second
  dtype: real
  default: '0'
  hide: part
- id: realtime
  label: Real Time
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
- id: amplifier_ramp
  label: Amplifier Ramp (samples)
  dtype: real
  default: '0'
  hide: part
- id: eve_rho
  label: Eve's Rho
  dtype: real
  default: '0'
  hide: ${ 'none' if role == 'eve' else 'all' }

outputs:
- label: iq
  domain: stream
  dtype: complex

asserts:
- ${ 1e4 <= samp_rate <= 1e8 }
- ${ 0 <= doppler <= samp_rate / 1000 }
- ${ 0 <= delay_spread <= 8 }
- ${ 0 <= latency <= 0.2 }
- ${ 0 <= loss <= 1 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.sim_radio_source(
        ${role},
        ${samp_rate},
        air=${air},
        frequency=${frequency},
        doppler=${doppler},
        delay_spread=${delay_spread},
        snr_db=${snr_db},
        gain_db=${gain_db},
        clock_ppm=${clock_ppm},
        dc_offset=${dc_offset},
        latency=${latency},
        loss=${loss},
        overflow_rate=${overflow_rate},
        realtime=${realtime},
        seed=${seed},
        amplifier_ramp=${amplifier_ramp},
        eve_rho=${eve_rho},
    )

documentation: |-
  What a simulated half-duplex radio hears; it stands in for a USRP Source. The radios may be in several flowgraphs, and share one fading multipath channel. Eve hears both ends and cannot send.

  Output:
      iq: with rx_time, rx_rate and rx_freq on the first sample and after each overflow.

  Parameters:
      Air Folder: where the radios meet. They must agree on the sample rate, frequency, Doppler, delay spread, real time and seed.
      Delay Spread: the RMS of an exponential profile.
      SNR: the mean for a burst that was sent with amplitude 0.5.
      Path Gain: from the other radio's input to this output, which clips at 1.
      Clock Error: moves both the sample clock and the carrier.
      Host Latency: from the air to the host and back. Each way varies by a quarter.
      Bursts Lost: the share of the other radio's bursts that never arrive.
      Real Time: if not, time waits for all hosts and otherwise runs as fast as it can.
      Seed: fixes the channel; None takes the other radio's, or draws one.
      Amplifier Ramp: the time constant with which each burst that it sends comes up to power.
      Eve's Rho: the power correlation of each end's way to her with the link between the ends.

file_format: 1
