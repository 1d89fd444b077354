id: pacd_soft_demapper
label: BPSK Soft Demapper
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: noise_variance
    label: Noise Variance
    dtype: real
    default: '0'
    hide: ${ 'none' if noise_variance else 'part' }

inputs:
-   domain: stream
    dtype: float

outputs:
-   domain: stream
    dtype: float

asserts:
-   ${ noise_variance >= 0 }

templates:
    imports: from gnuradio import pacd
    make: pacd.soft_demapper(noise_variance=${noise_variance})
    callbacks:
    -   set_noise_variance(${noise_variance})

documentation: >-
    Turns received BPSK values into LLRs, log P(0) / P(1).


    With Noise Variance at 0 it takes the noise level from the tag that the Memoryless Channel sets. After any
    other channel, give the variance.

file_format: 1
