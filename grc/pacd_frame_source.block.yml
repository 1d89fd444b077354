id: pacd_frame_source
label: Frame Source
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: template
    label: Frame Template
    dtype: raw
    default: pacd.FrameTemplate()
    hide: part
-   id: frames
    label: Frames
    dtype: int
    default: '1000'
-   id: seed
    label: Random Seed
    dtype: int
    default: '0'

outputs:
-   domain: stream
    dtype: byte

asserts:
-   ${ isinstance(template, pacd.FrameTemplate) }
-   ${ frames >= 0 }
-   ${ seed >= 0 }

templates:
    imports: from gnuradio import pacd
    make: pacd.frame_source(template=${template}, frames=${frames}, seed=${seed})

documentation: >-
    Makes 802.11 MAC frames with a random payload and a right FCS. Each is a tagged stream of bits, one a byte:
    the 16 zeros of SERVICE, then the PSDU, least significant bit first.


    Frame Template is the ID of a Frame Template block. With Frames at 0 the source has no end. The same Random
    Seed gives the same frames.

file_format: 1
