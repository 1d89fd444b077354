id: pacd_assisted_decoder
label: Assisted Decoder (BCJR)
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: pacd.CodeSpec("802.11a").decoder()
-   id: mode
    label: Decoder
    dtype: string
    default: assisted
    options: [hard, uninformed, informed, assisted, list, hard-informed, uninformed-list]
    option_labels: [Hard decisions, No priors, Bits overwritten, Priors, Priors + CRC list, Hard + overwritten,
        CRC list]
-   id: list_size
    label: List Size
    dtype: raw
    default: '"auto"'
    hide: ${ 'none' if mode.endswith('list') else 'part' }
-   id: scrambler
    label: Scrambler
    dtype: enum
    default: known
    hide: ${ 'none' if str(scrambler) == 'blind' else 'part' }
    options: [known, blind]
    option_labels: [Known, Blind]
-   id: mask_type
    label: Mask
    dtype: enum
    default: byte
    hide: part
    options: [byte, float]
    option_labels: [Bytes, Priors]
-   id: crc
    label: Other CRC
    dtype: raw
    default: None
    hide: part

inputs:
-   domain: stream
    label: soft
    dtype: ${ 'complex' if type(getattr(getattr(code, 'decoder', code), 'code', code)).__name__ == 'TrellisCodedModulation' else 'float' }
-   domain: stream
    label: mask
    dtype: ${ mask_type }
    optional: true

outputs:
-   domain: stream
    label: bits
    dtype: byte
    optional: true
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: outcome
    optional: true
-   domain: message
    id: inspection
    optional: true

asserts:
-   ${ isinstance(code, (pacd.Decoder, pacd.ConvolutionalCode, pacd.Link)) }
-   ${ mode in ('hard', 'uninformed', 'informed', 'assisted', 'list', 'hard-informed', 'uninformed-list') }
-   ${ list_size == 'auto' or list_size >= 1 }

templates:
    imports: from gnuradio import pacd
    make: |-
        pacd.assisted_decoder(
            code=${code},
            mode=${mode},
            list_size=${list_size},
            scrambler="${scrambler}",
            mask_type="${mask_type}",
            crc=${crc},
        )
    callbacks:
    -   set_mode(${mode})
    -   set_list_size(${list_size})

documentation: >-
    Decodes each frame of soft values, and takes the known bits from Protocol Knowledge as a priori information
    (priors). It may follow the channel directly, since it demaps and deinterleaves if no block before it has. Its
    output is still scrambled, and still shuffled if there is a Spreader.


    Code is the ID of a code's variable block, or of a Link. The default is 802.11a's convolutional code, decoded by
    exact BCJR.


    Decoder chooses what is used. Hard decisions ("hard") uses only the sign of each LLR. No priors ("uninformed")
    is an ordinary soft decoder. Bits overwritten ("informed") corrects the known bits after decoding. Priors
    ("assisted") gives them to the decoder. Priors + CRC list ("list") also tries up to List Size codewords against
    the frame check sequence (FCS). The last two choices are baselines.


    Every codeword tried adds to the risk of a false frame. So List Size "auto" follows the check: it is 1024 for
    the FCS, and 4 for a CRC-16. A number is obeyed. Other CRC replaces the FCS by a pacd.Crc.


    Scrambler says where the scrambler's seed comes from. With Known, it is read from the Scrambler block's tag. A
    frame with no such tag is taken as not scrambled. With Blind, the decoder finds the seed from the known bits.


    The port pdus gives each frame with a good FCS, descrambled. The port outcome gives every frame, with fcs_ok in
    its metadata, for Protocol Knowledge to learn from. The port inspection feeds a Frame Inspector.

file_format: 1
