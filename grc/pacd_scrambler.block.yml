id: pacd_scrambler
label: 802.11a Scrambler
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: scrambler_seed
    label: Scrambler Seed
    dtype: int
    default: '0'
-   id: seed
    label: Random Seed
    dtype: int
    default: '0'
    hide: ${ 'part' if scrambler_seed else 'none' }

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
-   ${ 0 <= scrambler_seed <= 127 }
-   ${ seed >= 0 }

templates:
    imports: from gnuradio import pacd
    make: pacd.scrambler(scrambler_seed=${scrambler_seed}, seed=${seed})
    callbacks:
    -   set_scrambler_seed(${scrambler_seed})

documentation: >-
    Scrambles each frame with x^7 + x^4 + 1, and tags it with its scrambler_seed.


    Scrambler Seed is from 1 to 127; the standard's example uses 93. At 0 each frame gets a random one, which
    depends only on Random Seed.

file_format: 1
