id: pacd_pdu_frame_source
label: Frame Source (PDUs)
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: append_fcs
    label: Append FCS
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: frames
    label: Frames
    dtype: int
    default: '0'
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }

inputs:
-   domain: message
    id: pdus
    optional: false

outputs:
-   domain: stream
    dtype: byte

asserts:
-   ${ frames >= 0 }
-   ${ link is None or isinstance(link, pacd.Link) }

templates:
    imports: from gnuradio import pacd
    make: pacd.pdu_frame_source(append_fcs=${append_fcs}, frames=${frames}, link=${link})

documentation: >-
    Turns each PDU into a frame for the Scrambler or the Encoder. A frame is a tagged stream of bits: the 16 zeros
    of SERVICE, and then the PDU's bytes. It may have up to 4,095 bytes, with its frame check sequence (FCS). The
    PDU's metadata become tags.


    With a Link, the frame has that link's check, bit order and leading bits instead.


    A receiver's PDUs already have their FCS, so set Append FCS to No for those.


    The block ends when the sender of the PDUs does, or at the message pmt.PMT_EOF. With Frames above 0, it also ends
    after that many.

file_format: 1
