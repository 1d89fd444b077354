id: pacd_deframer
label: Deframer
category: '[PACD]/CCSDS'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: string
  default: ccsds
- id: settings
  label: Settings
  dtype: raw
  default: '{}'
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
- ${ budget_s in (None, 'auto') or baud is not None or link != 'ccsds' }

templates:
  imports: from gnuradio import pacd
  make: |-
    pacd.deframer(
        link=${link},
        settings=${settings},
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
  Decodes satellite frames from soft symbols, which are positive for 1. The link is ccsds, lrpt for Meteor-M, or
  hrit for HRIT and LRIT.


  Settings is a dictionary of changes to that link's defaults, such as {"frame_size": 114, "precoding":
  "differential"}.


  The second pass decodes lost frames again, once more is known about the satellite. It delays the output by up to
  256 frames.


  Budget is the CPU time that failed frames may take for each second of signal. None means no limit. "auto" is a limit for a
  radio, and none for a file. With a budget, assistance also backs off when symbols queue up. A budget needs the
  symbol rate, so give it when the source is a radio. The frames' times need it too.


  The output file is optional. Its name ends in .kiss, .jsonl, .cadu or .vcdu. If a stream ends without any frame, a
  warning says why.

file_format: 1
