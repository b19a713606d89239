id: jacd_probe_estimator
label: Probe Estimator
category: '[JACD]'
flags: [python]

parameters:
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: sender
  label: Probes From
  dtype: string
  default: alice
  options: [alice, bob]
  option_labels: [Alice, Bob]
- id: log_file
  label: Log File
  dtype: file_save
  default: ''
  hide: part
- id: subbands
  label: Sub-Bands
  dtype: int
  default: '0'
  hide: ${ 'none' if subbands else 'part' }

inputs:
- label: iq
  domain: stream
  dtype: complex

outputs:
- label: gain
  domain: stream
  dtype: complex
  vlen: ${ max(subbands, 1) }
  optional: true
- label: seq
  domain: stream
  dtype: int
  optional: true
- label: snr
  domain: stream
  dtype: float
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 0 <= subbands <= 32 }
- ${ samp_rate > 0 }

templates:
  imports: from gnuradio import jacd; jacd.plain_errors()
  make: |-
    jacd.probe_estimator(
        ${samp_rate},
        ${sender},
        log_file=${log_file},
        subbands=${subbands},
    )

documentation: |-
  Finds the other end's probes through multipath and a DC offset, under unknown timing and a carrier offset of up to 6% of the sample rate.

  Input:
      iq: what the radio receives. Its rx_time tags, if any, time the log.

  Output:
      gain, seq, snr: one item a probe; the SNR is in dB a sample. Connect them in this order.
      status: counts and the latest probes, for Link Status and the Testbed Window.

  Parameters:
      Probes From: the other end; this end's own bursts are ignored.
      Log File: a new CSV file that jacd measure and jacd keygen read; empty for none.
      Sub-Bands: 0 for one gain over the whole band, or the length of a vector of gains, lowest frequency first.

file_format: 1
