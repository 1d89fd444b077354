id: variable_pacd_turbo_code
label: Turbo Code
category: '[PACD]/Codes'
flags: [show_id, python]

parameters:
-   id: generators
    label: Generators
    dtype: raw
    default: (0o13, 0o15)
    options: ['(0o7, 0o5)', '(0o13, 0o15)', '(0o23, 0o35)', '(0o37, 0o21)']
    option_labels: ['K=3 (7, 5)', 'K=4 (13, 15): LTE, UMTS', 'K=5 (23, 35)', 'K=5 (37, 21): Berrou']
-   id: interleaver
    label: Interleaver
    dtype: enum
    default: qpp
    options: [s-random, random, block, reverse-block, reverse-columns, reverse-rows, odd-even, golden,
        dithered-golden, umts, qpp, none]
    option_labels: [S-random, Random, Block, Reverse block, 'Block, last column first', 'Block, last row first',
        Odd-even, Golden, Dithered golden, UMTS, LTE (QPP), None]
-   id: seed
    label: Interleaver Seed
    dtype: int
    default: '0'
    hide: ${ 'part' if str(interleaver) in ('s-random', 'random', 'dithered-golden') else 'all' }
-   id: length
    label: Word Length
    dtype: int
    default: '0'
    hide: ${ 'none' if length else 'part' }
-   id: rate
    label: Rate
    dtype: enum
    default: 1/3
    options: [1/3, 1/2]
-   id: termination
    label: Termination
    dtype: enum
    default: both
    options: [both, first, none]
    option_labels: [Both encoders, First encoder, None]
    hide: part
-   id: algorithm
    label: Algorithm
    dtype: enum
    default: max-log
    options: [max-log, log-map, sova]
    option_labels: [Max-log, Log-MAP, SOVA]
-   id: iterations
    label: Iterations
    dtype: int
    default: '6'
-   id: scale
    label: Extrinsic Scale
    dtype: raw
    default: None
    hide: part
-   id: early_stop
    label: Stop Early
    dtype: bool
    default: 'False'
    hide: part
-   id: crc
    label: Stop by CRC
    dtype: raw
    default: None
    hide: part

value: >-
    ${ pacd.TurboDecoder(pacd.TurboCode(generators, pacd.Interleaver(str(interleaver), seed), length or None,
    rate=str(rate), termination=str(termination)), str(algorithm), iterations, scale=scale,
    early_stop=early_stop, crc=crc) }

asserts:
-   ${ 1 <= iterations <= 1000 }
-   ${ length >= 0 }
-   ${ scale is None or 0 < scale <= 1 }

templates:
    imports: from gnuradio import pacd
    var_make: |-
        self.${id} = ${id} = pacd.TurboDecoder(
            pacd.TurboCode(
                ${generators},
                pacd.Interleaver("${interleaver}", ${seed}),
                ${length} or None,
                rate="${rate}",
                termination="${termination}",
            ),
            "${algorithm}",
            ${iterations},
            scale=${scale},
            early_stop=${early_stop},
            crc=${crc},
        )

documentation: >-
    A turbo code and its decoder; by default LTE's. Give this variable's ID to both the Encoder and the Assisted
    Decoder.


    Generators are the feedback and the feed-forward polynomial: two numbers, or text in quotes such as
    "1+D^2+D^3, 1+D+D^3". With a Word Length of 0 the interleaver is as
    long as the frame; otherwise a frame is cut into words of that many data bits. Frames are padded with known
    zeros to a length that the interleaver has.


    With Extrinsic Scale at None, the scale is 0.75 for max-log, 1 for log-MAP and 0.7 for SOVA. Stop Early ends a
    word once an iteration changes none of its decisions. Stop by CRC takes a pacd.Crc, such as pacd.CRC32, for words
    that end with their check bits and are not scrambled.

file_format: 1
