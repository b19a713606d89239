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
- id: samples
  label: Samples
  dtype: int
  default: '5000'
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
- id: scheme
  label: Scheme
  dtype: string
  default: auto
  options: [auto, equiprobable, jacd, acd, level-crossing]
  option_labels: [Best on calibration, Equiprobable, JACD balance, ACD balance, Level crossing]
  hide: ${ 'part' if role == 'alice' else 'all' }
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

inputs:
- label: gain
  domain: stream
  dtype: ${ input_type.port }
- label: seq
  domain: stream
  dtype: int
  optional: true

outputs:
- domain: message
  id: result
  optional: true

asserts:
- ${ samples >= 0 }
- ${ 0 < epsilon <= 0.01 }
- ${ timeout > 0 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.key_party(
        ${role},
        ${samples},
        input_type='${input_type}',
        address=${address},
        psk_file=${psk_file},
        unauthenticated=${unauthenticated},
        key_file=${key_file},
        scheme=${scheme},
        epsilon=${epsilon},
        timeout=${timeout},
    )

documentation: |-
  One end of a key exchange over ZeroMQ. It sees only this end's samples and the public messages. wait() returns the result.

  Input:
      gain: this end's channel estimates.
      seq: their sequence numbers; without them the two ends must be aligned already.

  Output:
      result: a dict of secret_bits and reason. Never the key.

  Parameters:
      Samples: how many to collect before the exchange, or 0 for the whole stream.
      Address: Bob listens there and Alice connects.
      Pre-Shared Key File: 16 bytes or more, the same at both ends.
      Key File: written with mode 0600; it must not exist yet.
      Scheme, Epsilon: Alice's choice.
      Time-Out: the wait for each message.

file_format: 1
