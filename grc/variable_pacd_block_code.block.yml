id: variable_pacd_block_code
label: Block Code
category: '[PACD]/Codes'
flags: [show_id, python]

parameters:
-   id: family
    label: Family
    dtype: enum
    default: golay
    options: [golay, hamming, repetition, cyclic, generators, parity_check, words]
    option_labels: [Golay, Hamming, Repetition, Cyclic, Generator matrix, Parity-check matrix, List of words]
-   id: word_length
    label: Word Length
    dtype: int
    default: '0'
    hide: ${ 'none' if str(family) in ('golay', 'hamming', 'repetition', 'cyclic') else 'all' }
-   id: polynomial
    label: Polynomial (octal)
    dtype: string
    default: '721'
    hide: ${ 'none' if str(family) == 'cyclic' else 'all' }
-   id: rows
    label: Rows
    dtype: string
    default: '01110,10101'
    hide: ${ 'none' if str(family) in ('generators', 'parity_check', 'words') else 'all' }
-   id: algorithm
    label: Algorithm
    dtype: enum
    default: soft-ml
    options: [soft-ml, hard-ml, syndrome, log-map, max-log]
    option_labels: [Soft maximum likelihood, Hard maximum likelihood, Syndrome, Exact MAP, Max-log MAP]

value: >-
    ${ pacd.make_decoder('block', algorithm=str(algorithm), **{str(family): rows}) if str(family) in
    ('generators', 'parity_check', 'words') else pacd.make_decoder(str(family), algorithm=str(algorithm),
    word_length=word_length or None, generators=polynomial if str(family) == 'cyclic' else None) }

asserts:
-   ${ 0 <= word_length <= 1024 }

templates:
    imports: from gnuradio import pacd
    var_make: |-
        self.${id} = ${id} = pacd.make_decoder(
        % if family in ("generators", "parity_check", "words"):
            "block",
            ${family}=${rows},
        % else:
            "${family}",
            word_length=${word_length} or None,
        % endif
        % if family == "cyclic":
            generators=${polynomial},
        % endif
            algorithm="${algorithm}",
        )

documentation: >-
    A short block code and its decoder. Give this variable's ID to both the Encoder and the Assisted Decoder.


    A Word Length of 0 means the usual one: 23 for Golay, 7 for Hamming, 3 for repetition and 15 for cyclic. Golay
    also has 24, and Hamming every 2^m - 1 and 2^m. A cyclic code's Polynomial must divide x^n + 1. Rows are bits,
    with commas between the rows or words. A frame is padded with known zeros to a whole number of words.


    The two MAP algorithms give soft output, which lets a Concatenated Code iterate. A code too large for the
    algorithm is refused, with the reason.

file_format: 1
