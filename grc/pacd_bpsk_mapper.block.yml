id: pacd_bpsk_mapper
label: BPSK Mapper
category: '[PACD]/Chain'
flags: [python]

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: float

templates:
    imports: from gnuradio import pacd
    make: pacd.bpsk_mapper()

documentation: >-
    Sends each 0 of a frame as +1 and each 1 as -1, so that a positive LLR means 0. The frames keep their tags.

file_format: 1
