id: jacd_testbed_window
label: Testbed Window
category: '[JACD]'
flags: [python]

parameters:
- id: role
  label: Role
  dtype: string
  default: alice
  options: [alice, bob]
  option_labels: [Alice, Bob]
- id: span
  label: Span (s)
  dtype: real
  default: '4'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: result
  optional: true
- domain: message
  id: peer
  optional: true
- domain: message
  id: status

asserts:
- ${ 0.1 <= span <= 600 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.testbed_window(${role}, ${span})
    ${ gui_hint() % ('self.%s.widget' % id) }

documentation: |-
  Shows one end of a live link: probes heard and lost, SNR, clipping, the envelope, keys so far and the secret rate. It needs a QT GUI flowgraph. The envelope is the key's raw material, so keep the screen private.

  Input:
      status: from this end's Probe Estimator.
      result, peer: from its Key Party.

  Parameters:
      Span: how much of the envelope is shown, and averaged for the SNR.

file_format: 1
