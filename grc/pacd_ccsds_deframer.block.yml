id: pacd_ccsds_deframer
label: CCSDS Deframer
category: '[PACD]/CCSDS'
flags: [python]

parameters:
- id: frame_size
  label: Frame size (bytes)
  dtype: int
  default: '223'
- id: precoding
  label: Precoding
  dtype: enum
  default: none
  options: [none, differential]
  option_labels: [None, Differential]
- id: rs_en
  label: Reed-Solomon
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: rs_basis
  label: Reed-Solomon basis
  dtype: enum
  default: dual
  options: [dual, conventional]
  option_labels: [Dual, Conventional]
  hide: ${ 'none' if rs_en else 'all' }
- id: rs_interleaving
  label: Interleaving depth
  dtype: int
  default: '1'
  hide: ${ 'none' if rs_en else 'all' }
- id: crc
  label: Frames end in a CRC-16
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if rs_en else 'none' }
- id: scrambler
  label: Randomiser
  dtype: enum
  default: CCSDS
  options: [CCSDS, none]
  option_labels: [CCSDS, None]
- id: convolutional
  label: Convolutional code
  dtype: enum
  default: CCSDS
  options: [CCSDS, NASA-DSN, CCSDS uninverted, NASA-DSN uninverted, none]
- id: assist
  label: Assistance
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
- id: second_pass
  label: Second pass (for files)
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: knowledge_path
  label: Knowledge file
  dtype: file_save
  default: ''
  hide: part
- id: budget_s
  label: Budget (CPU s/s)
  dtype: raw
  default: '"auto"'
  hide: part
- id: baud
  label: Symbol rate
  dtype: raw
  default: None
  hide: part
- id: start_time_s
  label: Start time (s since 1970)
  dtype: raw
  default: None
  hide: part
- id: output_path
  label: Output file
  dtype: file_save
  default: ''
  hide: ${ 'none' if output_path else 'part' }

inputs:
- domain: stream
  dtype: float

outputs:
- domain: message
  id: out
  optional: true

asserts:
- ${ 1 <= rs_interleaving <= 8 }
- ${ not rs_en or (frame_size % rs_interleaving == 0 and frame_size <= 223 * rs_interleaving) }
- ${ frame_size > 0 }
- ${ budget_s in (None, 'auto') or baud is not None }
- ${ start_time_s is None or baud is not None }

templates:
  imports: from gnuradio import pacd
  make: |-
    pacd.ccsds_deframer(
        frame_size=${frame_size},
        precoding="${precoding}",
        rs_en=${rs_en},
        rs_basis="${rs_basis}",
        rs_interleaving=${rs_interleaving},
        crc=${crc},
        scrambler="${scrambler}",
        convolutional="${convolutional}",
        assist=${assist},
        second_pass=${second_pass},
        knowledge_path=${knowledge_path},
        budget_s=${budget_s},
        baud=${baud},
        start_time_s=${start_time_s},
        output_path=${output_path},
    )
  callbacks:
  - set_assist(${assist})

documentation: >-
  Decodes CCSDS telemetry frames from soft symbols, which are positive for 1. It can replace the CCSDS Concatenated
  Deframer or the Reed-Solomon Deframer of gr-satellites.


  It learns what the satellite's frames look like. When a frame fails, it uses that as a priori information for
  BCJR, and then tries Reed-Solomon decoding with erasures.


  Frame size does not count the Reed-Solomon parity. The second pass decodes lost frames again, once more is known
  about the satellite. It delays the output by up to 256 frames.


  Budget is the CPU time that failed frames may take for each second of signal. None means no limit. "auto" is a limit for a
  radio, and none for a file. With a budget, assistance also backs off when symbols queue up. A budget needs the
  symbol rate, so give it when the source is a radio. The frames' times need it too.


  The output file is optional. Its name ends in .kiss, .jsonl, .cadu or .vcdu. If a stream ends without any frame, a
  warning says why.

file_format: 1
