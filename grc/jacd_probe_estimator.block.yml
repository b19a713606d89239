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

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: gain
  domain: stream
  dtype: complex
  optional: true
- label: seq
  domain: stream
  dtype: int
  optional: true
- label: snr
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ samp_rate > 0 }

templates:
  imports: from gnuradio import jacd
  make: |-
    jacd.probe_estimator(
        ${samp_rate},
        ${sender},
        log_file=${log_file},
    )

documentation: |-
  Finds the other end's probes under unknown timing and a carrier offset of up to 3% of the sample rate.

  Input:
      Raw IQ.

  Output:
      gain, seq, snr: one item a probe; the SNR is in dB a sample. Connect them in this order.

  Parameters:
      Probes From: the other end; this end's own bursts are ignored.
      Log File: a new CSV file that jacd measure and jacd keygen read; empty for none.

file_format: 1
