id: jacd_iq_recorder
label: IQ Recorder
category: '[JACD]'
flags: [python]

parameters:
- {id: file, label: File, dtype: file_save, default: ''}
- {id: samp_rate, label: Sample Rate (Hz), dtype: real, default: samp_rate, hide: part}
- {id: frequency, label: Frequency (Hz), dtype: real, default: 2.45e9, hide: part}

inputs:
- {label: iq, domain: stream, dtype: complex}

templates:
  imports: from gnuradio import jacd; from gnuradio import blocks
  make: jacd.iq_recorder(${file}, ${samp_rate}, ${frequency}) if ${file} else blocks.null_sink(gr.sizeof_gr_complex)

documentation: |-
  Writes raw IQ as a SigMF recording, at 8 bytes a sample, which jacd probes reads. Each overflow begins a new capture. The files have mode 0600, since keys can be worked out from them.

  Parameters:
      File: the name of the two files, which must not exist; empty records nothing.

file_format: 1
