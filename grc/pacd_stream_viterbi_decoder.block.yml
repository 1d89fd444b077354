id: pacd_stream_viterbi_decoder
label: Stream Viterbi Decoder
category: '[PACD]/Codes'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: pacd.ConvolutionalCode([0o133, 0o171])
- id: traceback_depth
  label: Traceback depth
  dtype: int
  default: '64'
- id: known_start
  label: First state
  dtype: enum
  options: ['True', 'False']
  option_labels: [Zero, Unknown]
  default: 'True'
- id: hard
  label: Decisions
  dtype: enum
  options: ['False', 'True']
  option_labels: [Soft, Hard]
  default: 'False'
- id: with_prior
  label: Priors
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  default: 'False'

inputs:
- label: llr
  domain: stream
  dtype: float
- label: prior
  domain: stream
  dtype: float
  hide: ${ str(with_prior) != 'True' }

outputs:
- label: bits
  domain: stream
  dtype: byte

asserts:
- ${ 1 <= traceback_depth <= 16384 }

templates:
  imports: from gnuradio import pacd
  make: >-
    pacd.stream_viterbi_decoder(${code}, ${traceback_depth}, known_start=${known_start}, hard=${hard},
    with_prior=${with_prior})

documentation: |-
  Decodes a convolutional code on an endless stream, with no frames and no tags.

  llr: one log P(0) / P(1) for each bit sent. Punctured bits are left out.
  prior: one for each data bit, in the same form. Infinite means certain, and 0 unknown.
  bits: one data bit a byte.

  Code: the name of a convolutional code variable, or a pacd.ConvolutionalCode.
  Traceback depth: a step is decided this many steps later. 64 suits the K=7 code at rate 1/2; double it at rate 3/4.
  First state: choose Unknown to join a running stream at the start of a puncturing period.

file_format: 1
