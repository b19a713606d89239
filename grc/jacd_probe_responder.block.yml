id: jacd_probe_responder
label: Probe Responder
category: '[JACD]'
flags: [python]

parameters:
- id: turnaround
  label: Turnaround (samples)
  dtype: int
  default: '4096'
  hide: ${ 'none' if not bursts_only else 'all' }
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.5'
  hide: part
- id: bursts_only
  label: Bursts Only
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ turnaround >= 3776 }
- ${ amplitude >= 0 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.probe_responder(
        turnaround=${turnaround},
        amplitude=${amplitude},
        bursts_only=${bursts_only},
    )
  callbacks:
  - set_turnaround(${turnaround})
  - set_amplitude(${amplitude})

documentation: |-
  Bob's half of ping-pong probing: answers each of Alice's probes with the same number, and ignores its own bursts.

  Input:
      Raw IQ.

  Output:
      IQ. Each burst is 3,584 samples, tagged tx_sob, tx_eob, packet_len and seq.

  Parameters:
      Turnaround: from the start of a probe to the start of its reply.
      Bursts Only: for a radio sink; leaves out the zeros between bursts. Replies then leave as soon as they can.

file_format: 1
