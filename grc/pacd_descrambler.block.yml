id: pacd_descrambler
label: 802.11a Descrambler
category: '[PACD]/Chain'
flags: [python]

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

templates:
    imports: from gnuradio import pacd
    make: pacd.descrambler()

documentation: >-
    Undoes the scrambler. It takes the seed from each frame's scrambler_seed tag, which a blind Assisted Decoder
    sets to the seed that it found. Without that tag it reads the seed from the first seven bits, which were
    sent as zeros.

file_format: 1
