id: pacd_despreader
label: Despreader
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
    make: pacd.despreader()

documentation: >-
    Puts decoded bits back in the order that they had before the Spreader. A frame that was not spread passes as
    it is.

file_format: 1
