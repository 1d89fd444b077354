id: variable_pacd_link
label: Link
category: '[PACD]/Chain'
flags: [show_id, python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: pacd.CodeSpec("802.11a").decoder()
    hide: part
-   id: scrambler
    label: Scrambler
    dtype: enum
    default: pn9
    options: [none, pn9, ccsds, wlan, other]
    option_labels: [None, PN9, CCSDS, '802.11', Other]
-   id: other_scrambler
    label: Other Scrambler
    dtype: raw
    default: pacd.Scrambler.from_polynomial(0x221, start=0x1FF)
    hide: ${ 'none' if str(scrambler) == 'other' else 'all' }
-   id: check
    label: Check
    dtype: enum
    default: crc16
    options: [crc16, crc32, other]
    option_labels: [CRC-16 CCITT, CRC-32, Other]
-   id: other_check
    label: Other Check
    dtype: raw
    default: pacd.Crc(16, 0x8005, 0xFFFF)
    hide: ${ 'none' if str(check) == 'other' else 'all' }
-   id: bit_order
    label: First Bit
    dtype: enum
    default: big
    options: [big, little]
    option_labels: [Most significant, Least significant]
-   id: header_bytes
    label: Header (bytes)
    dtype: int
    default: '0'

value: >-
    ${ pacd.Link(code, {'none': pacd.Scrambler(), 'pn9': pacd.Scrambler.from_polynomial(0x221),
    'ccsds': pacd.Scrambler.from_polynomial(0x1A9), 'wlan': pacd.WLAN_LINK.scrambler,
    'other': other_scrambler}[str(scrambler)], {'crc16': pacd.Crc(16, 0x1021, 0xFFFF), 'crc32': pacd.CRC32,
    'other': other_check}[str(check)], str(bit_order)) }

asserts:
-   ${ header_bytes >= 0 }

templates:
    imports: from gnuradio import pacd
    var_make: |-
        self.${id} = ${id} = pacd.Link(
            decoder=${code},
        % if scrambler == "pn9":
            scrambler=pacd.Scrambler.from_polynomial(0x221),
        % elif scrambler == "ccsds":
            scrambler=pacd.Scrambler.from_polynomial(0x1A9),
        % elif scrambler == "wlan":
            scrambler=pacd.WLAN_LINK.scrambler,
        % elif scrambler == "other":
            scrambler=${other_scrambler},
        % endif
        % if check == "crc16":
            check=pacd.Crc(16, 0x1021, 0xFFFF),
        % elif check == "other":
            check=${other_check},
        % endif
            bit_order="${bit_order}",
            header_bytes=(lambda frame: ${header_bytes}) if ${header_bytes} else None,
        )

documentation: >-
    A link of your own: a code, a scrambler, a check and a bit order. Give this variable's ID to the Frame Source
    as its Link, and to the Encoder and the Assisted Decoder as their Code. The Scrambler, the FCS Check and the
    Error Rate Sink take it from the frames.


    Code is the ID of a code's variable block; the default is the K=7 code. PN9 is x^9 + x^5 + 1 and CCSDS is
    x^8 + x^7 + x^5 + x^3 + 1, each from all ones at every frame. Other Scrambler takes any pacd.Scrambler, and
    Other Check any pacd.Crc(width, polynomial, initial, final_xor) or pacd.Check.


    Header is the length of a frame's header, in bytes. An error there is a header error. At 0 the link has no header.

file_format: 1
