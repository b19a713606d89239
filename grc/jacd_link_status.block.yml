id: jacd_link_status
label: Link Status
category: '[JACD]'
flags: [python]

parameters:
- id: sender
  label: Probes From
  dtype: string
  default: alice
  options: [alice, bob]
  option_labels: [Alice, Bob]
- {id: interval, label: Interval (s), dtype: real, default: '3', hide: part}

inputs:
- {domain: message, id: result, optional: true}
- {domain: message, id: peer, optional: true}
- {domain: message, id: status}

asserts:
- ${ 0.01 <= interval <= 3600 }

templates:
  imports: from gnuradio import jacd
  make: jacd.link_status(${sender}, ${interval})

documentation: |-
  Prints a line every few seconds: probes heard, lost and clipped, SNR, carrier offset, and whether the peer answers. It names silence, clipping, a weak signal, a wrong address and a wrong pre-shared key, each with its remedy.

  Input:
      status: from a Probe Estimator.
      result, peer: from this end's Key Party, if it has one.

file_format: 1
