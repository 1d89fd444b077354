id: pacd_interleaver
label: 802.11a Interleaver
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: rate_mbps
    label: Rate
    dtype: enum
    default: '6'
    options: ['6', '9', '12', '18', '24', '36', '48', '54']
    option_labels: [6 Mb/s, 9 Mb/s, 12 Mb/s, 18 Mb/s, 24 Mb/s, 36 Mb/s, 48 Mb/s, 54 Mb/s]

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

templates:
    imports: from gnuradio import pacd
    make: pacd.interleaver(rate_mbps=${rate_mbps})

documentation: >-
    The standard's interleaver, which permutes the coded bits of each OFDM symbol. The rate sets the size of a
    symbol: 48 bits at 6 Mb/s, 288 at 54 Mb/s.


    A frame's last symbol is filled with zeros, which the Deinterleaver takes off again.

file_format: 1
