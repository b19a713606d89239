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
  hide: ${ 'all' if timed else 'none' }
- id: timed
  label: Timed
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: lead
  label: Lead (s)
  dtype: real
  default: '0.5'
  hide: ${ 'part' if timed else 'all' }

inputs:
- label: clock
  domain: stream
  dtype: complex
  optional: ${ not timed }
  hide: ${ not (timed or bursts_only) }

outputs:
- label: probes
  domain: stream
  dtype: complex

asserts:
- ${ 0 < probe_rate * 3584 <= samp_rate }
- ${ amplitude >= 0 }
- ${ count >= 0 }
- ${ 0.001 <= lead <= 10 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.probe_source(
        ${samp_rate},
        ${probe_rate},
        amplitude=${amplitude},
        count=${count},
        bursts_only=${bursts_only},
        timed=${timed},
        lead=${lead},
    )
  callbacks:
  - set_samp_rate(${samp_rate})
  - set_probe_rate(${probe_rate})
  - set_amplitude(${amplitude})

documentation: |-
  Alice's numbered, constant-envelope probes.

  Input:
      clock: when timed, the same radio's receive stream, for its rx_time tags. Otherwise it is ignored.

  Output:
      probes: IQ. Each burst is 3,584 samples, tagged tx_sob, tx_eob, packet_len and seq, and tx_time when timed.

  Parameters:
      Probes a Second: for ping-pong, leave at least 8,192 samples a probe.
      Count: probes to send, or 0 for no end.
      Bursts Only: for a radio sink without a clock; leaves out the zeros between bursts. The host's clock spaces them.
      Timed: for a radio sink with a clock; bursts only, each at a fixed time on that clock.
      Lead: how far ahead timed bursts are queued. The host's latency must be under a third of it.

file_format: 1
