id: pacd_spreader
label: Spreader
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: enabled
    label: Spread
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: seed
    label: Random Seed
    dtype: int
    default: '0'

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
-   ${ seed >= 0 }

templates:
    imports: from gnuradio import pacd
    make: pacd.spreader(seed=${seed}, enabled=${enabled})
    callbacks:
    -   set_enabled(${enabled})

documentation: >-
    Shuffles each frame's bits before the encoder, in a new order for each frame, so that known bits lie among
    the unknown ones and protect them. This is an experiment, not part of 802.11.


    The tag spreading_seed tells the order to the Assisted Decoder and the Despreader. They count frames, so
    none may be dropped on the way.

file_format: 1
