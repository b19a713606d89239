id: jacd_probe_source
label: Probe Source
category: '[JACD]'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: probe_rate
  label: Probes a Second
  dtype: real
  default: '100'
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.5'
  hide: part
- id: count
  label: Count
  dtype: int
  default: '0'
- id: bursts_only
  label: Bursts Only
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ 0 < probe_rate * 3584 <= samp_rate }
- ${ amplitude >= 0 }
- ${ count >= 0 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.probe_source(
        ${samp_rate},
        ${probe_rate},
        amplitude=${amplitude},
        count=${count},
        bursts_only=${bursts_only},
    )
  callbacks:
  - set_samp_rate(${samp_rate})
  - set_probe_rate(${probe_rate})
  - set_amplitude(${amplitude})

documentation: |-
  Alice's numbered, constant-envelope probes.

  Output:
      IQ. Each burst is 3,584 samples, tagged tx_sob, tx_eob, packet_len and seq.

  Parameters:
      Probes a Second: for ping-pong, leave at least 8,192 samples a probe.
      Count: probes to send, or 0 for no end.
      Bursts Only: for a radio sink; leaves out the zeros between bursts. The clock then spaces them.

file_format: 1
