id: jacd_radio_source
label: Radio Source
category: '[JACD]'
flags: [python, throttle]

parameters:
- id: kind
  label: Radio
  dtype: string
  default: sim
  options: [sim, uhd, soapy]
  option_labels: [Simulated, UHD, SoapySDR]
- id: role
  label: Role
  dtype: string
  default: alice
  options: [alice, bob, eve]
  option_labels: [Alice, Bob, Eve]
- {id: samp_rate, label: Sample Rate (Hz), dtype: real, default: samp_rate}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 2.45e9}
- {id: device, label: Device Arguments, dtype: string, default: '', hide: part}
- {id: driver, label: SoapySDR Driver, dtype: string, default: '', hide: part}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: gain, label: Gain (dB), dtype: raw, default: None, hide: part}
- {id: air, label: Air Folder, dtype: string, default: air, hide: part}
- {id: simulated, label: Simulation, dtype: raw, default: 'dict(doppler=10, snr_db=25)', hide: part}

outputs:
- label: iq
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.radio_source(
        ${kind},
        ${role},
        ${samp_rate},
        ${frequency},
        device=${device},
        driver=${driver},
        antenna=${antenna},
        gain=${gain},
        air=${air},
        **${simulated},
    )

documentation: |-
  The receiver of a simulated, UHD or SoapySDR radio, with no AGC and a filter as wide as the sample rate. It prints what a real radio was set to.

  Parameters:
      Device Arguments: the driver's, such as serial=31A2B3C.
      SoapySDR Driver: such as lime or plutosdr.
      Antenna: empty takes TX/RX if the radio has it, and else the driver's choice.
      Gain: None is the middle of the radio's range.
      Role, Air Folder, Simulation: for the simulated radio. The last is a dict of the Simulated Radio Source's further arguments.

file_format: 1
