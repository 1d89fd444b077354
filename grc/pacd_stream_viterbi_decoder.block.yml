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

  The port llr takes log P(0) / P(1) for each bit that was sent, so punctured bits are left out.
  The port prior takes an a priori LLR for each data bit. Infinite means certain, and 0 unknown.
  The port bits gives one data bit in each byte.

  Code is the ID of a Convolutional Code block, or a pacd.ConvolutionalCode.
  Traceback depth is how many steps later a bit is decided. 64 suits the K=7 code at rate 1/2, and 128 at rate 3/4.
  To join a running stream at the start of a puncturing period, set First state to Unknown.

file_format: 1
