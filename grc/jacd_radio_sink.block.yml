id: jacd_radio_sink
label: Radio Sink
category: '[JACD]'
flags: [python]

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
  options: [alice, bob]
  option_labels: [Alice, Bob]
- {id: samp_rate, label: Sample Rate (Hz), dtype: real, default: samp_rate}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 2.45e9}
- {id: device, label: Device Arguments, dtype: string, default: '', hide: part}
- {id: driver, label: SoapySDR Driver, dtype: string, default: '', hide: part}
- {id: antenna, label: Antenna, dtype: string, default: '', hide: part}
- {id: gain, label: Gain (dB), dtype: raw, default: None, hide: part}
- {id: air, label: Air Folder, dtype: string, default: air, hide: part}

inputs:
- label: iq
  domain: stream
  dtype: complex

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.radio_sink(
        ${kind},
        ${role},
        ${samp_rate},
        ${frequency},
        device=${device},
        driver=${driver},
        antenna=${antenna},
        gain=${gain},
        air=${air},
    )

documentation: |-
  The transmitter of the Radio Source that has the same settings. It sends bursts that have a packet_len tag, and no more. The simulated radio and UHD obey tx_time tags; SoapySDR sends at once.

  Parameters:
      Antenna: empty takes TX/RX if the radio has it, and else the driver's choice.
      Gain: None is 40 dB below the radio's highest, or its lowest.
      Role, Air Folder: for the simulated radio.

file_format: 1
