id: jacd_key_party
label: Key Party
category: '[JACD]'
flags: [python]

parameters:
- id: role
  label: Role
  dtype: string
  default: alice
  options: [alice, bob]
  option_labels: [Alice, Bob]
- id: input_type
  label: Input
  dtype: enum
  default: complex
  options: [complex, float]
  option_labels: [IQ, Envelope]
  option_attributes:
    port: [complex, float]
  hide: part
- id: vector_length
  label: Vector Length
  dtype: int
  default: '1'
  hide: ${ 'part' if vector_length == 1 else 'none' }
- id: samples
  label: Samples
  dtype: int
  default: '5000'
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: address
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5757
- id: psk_file
  label: Pre-Shared Key File
  dtype: file_open
  default: ''
- id: unauthenticated
  label: Allow Unauthenticated
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: key_file
  label: Key File
  dtype: file_save
  default: ''
- id: mode
  label: Quantizer
  dtype: enum
  default: scheme
  options: [scheme, design, file, function]
  option_labels: [Built-in scheme, Design file, Function in a file, Function in this flowgraph]
  hide: part
- id: scheme
  label: Scheme
  dtype: string
  default: auto
  options: [auto, equiprobable, jacd, acd, level-crossing, asbg, differential, cqa]
  option_labels: [Best on calibration, Equiprobable, JACD balance, ACD balance, Level crossing, ASBG, Differential, CQA]
  hide: ${ 'part' if role == 'alice' and mode == 'scheme' else 'all' }
- id: design
  label: Design File
  dtype: file_open
  default: ''
  hide: ${ 'none' if mode == 'design' else 'all' }
- id: function_file
  label: FILE.py:function
  dtype: string
  default: my_quantizer.py:swings
  hide: ${ 'none' if mode == 'file' else 'all' }
- id: function
  label: Function
  dtype: raw
  default: None
  hide: ${ 'none' if mode == 'function' else 'all' }
- id: epsilon
  label: Epsilon
  dtype: real
  default: 1e-10
  hide: ${ 'part' if role == 'alice' else 'all' }
- id: timeout
  label: Time-Out (s)
  dtype: real
  default: '30'
  hide: part
- id: paths
  label: Paths
  dtype: int
  default: '0'
  hide: ${ 'part' if role == 'alice' else 'all' }

inputs:
- label: gain
  domain: stream
  dtype: ${ input_type.port }
  vlen: ${ vector_length }
- label: seq
  domain: stream
  dtype: int
  optional: true

outputs:
- domain: message
  id: result
  optional: true
- domain: message
  id: peer
  optional: true

asserts:
- ${ samples >= (1 if repeat else 0) }
- ${ vector_length >= 1 }
- ${ 0 < epsilon <= 0.01 }
- ${ timeout > 0 }
- ${ paths >= 0 }
- ${ mode != 'function' or callable(function) }
- ${ mode != 'design' or bool(design) }

templates:
  imports: from gnuradio import jacd; jacd.plain_errors()
  make: |-
    jacd.key_party(
        ${role},
        ${samples},
        input_type='${input_type}',
        address=${address},
        psk_file=${psk_file},
        unauthenticated=${unauthenticated},
        key_file=${key_file},
        % if mode == 'design':
        design=${design},
        % else:
        scheme=${ function if mode == 'function' else function_file if mode == 'file' else scheme },
        % endif
        epsilon=${epsilon},
        timeout=${timeout},
        repeat=${repeat},
        vector_length=${vector_length},
        paths=${paths},
    )

documentation: |-
  One end of a key exchange over ZeroMQ. It sees only this end's samples and the public messages. wait() returns the result, and results() yields each.

  Input:
      gain: this end's channel estimates.
      seq: their sequence numbers; without them the two ends must be aligned already.

  Output:
      result: for each exchange, a dict of secret_bits, reason, key_id and file. Never the key.
      peer: whether the other end answers, for Link Status and the Testbed Window. If Alice's is connected, she pings Bob every second.

  Parameters:
      Samples: how many make a key, or 0 for the whole stream. Alice tells Bob which they are.
      Repeat: go on making keys, each from fresh samples. A failed exchange costs only its own.
      Vector Length: gains in each item, such as an estimator's sub-bands.
      Address: Bob listens there and Alice connects.
      Pre-Shared Key File: 16 bytes or more, the same at both ends.
      Key File: written with mode 0600; it must not exist yet. With Repeat, each key's id is added to the name.
      Quantizer: this block labels the gains itself; do not put a Quantizer block before it.
      Scheme, Design File, Epsilon: Alice's choice. A design is public, so fit it to other samples than the key's.
      FILE.py:function, Function: your own, from amplitudes to labels, given at both ends. Function is MODULE.function, for a Python Module block with the id MODULE.
      Time-Out: the wait for each message.
      Paths: holds all the stream's keys together to what so many fixed paths can give; 0 states no number. It is Alice's choice.

file_format: 1
