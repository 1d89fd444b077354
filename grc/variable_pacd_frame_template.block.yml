id: variable_pacd_frame_template
label: Frame Template
category: '[PACD]/Chain'
flags: [show_id, python]

parameters:
-   id: frame_type
    label: Frame Type
    dtype: enum
    default: four-address
    options: [four-address, data, to-ap, from-ap, qos-data, beacon, rts, cts, ack]
    option_labels: [Four-address data, Data, Data to an AP, Data from an AP, QoS data, Beacon, RTS, CTS, ACK]
-   id: address1
    label: Address 1
    dtype: string
    default: '02:50:41:43:44:01'
    hide: part
-   id: address2
    label: Address 2
    dtype: string
    default: '02:50:41:43:44:02'
    hide: part
-   id: address3
    label: Address 3
    dtype: string
    default: '02:50:41:43:44:03'
    hide: part
-   id: address4
    label: Address 4
    dtype: string
    default: '02:50:41:43:44:04'
    hide: part
-   id: payload_bytes
    label: Payload (bytes)
    dtype: int
    default: '30'
-   id: unknown
    label: Unknown Fields
    dtype: string
    default: more_fragments, duration
-   id: duration_us
    label: Duration (us)
    dtype: int
    default: '44'
    hide: part
-   id: sequence_number
    label: First Sequence Number
    dtype: int
    default: '0'
    hide: part
-   id: fragment_number
    label: First Fragment Number
    dtype: int
    default: '0'
    hide: part
-   id: fragments
    label: Fragments
    dtype: int
    default: '1'
    hide: part

value: >-
    ${ pacd.FrameTemplate(str(frame_type), address1, address2, address3, address4, payload_bytes, unknown,
    duration_us, sequence_number, fragment_number, fragments) }

asserts:
-   ${ payload_bytes >= 0 }
-   ${ 0 <= sequence_number < 4096 }
-   ${ 0 <= fragment_number < fragments <= 16 }

templates:
    imports: from gnuradio import pacd
    var_make: |-
        self.${id} = ${id} = pacd.FrameTemplate(
            frame_type="${frame_type}",
            address1=${address1},
            address2=${address2},
            address3=${address3},
            address4=${address4},
            payload_bytes=${payload_bytes},
            unknown=${unknown},
            duration_us=${duration_us},
            sequence_number=${sequence_number},
            fragment_number=${fragment_number},
            fragments=${fragments},
        )

documentation: >-
    Describes a station's frames by field. Give this variable's ID to the Frame Source, which makes such frames,
    and to Protocol Knowledge, which predicts them. The Error Rate Sink counts header errors in their unknown
    fields, and needs the template only across a radio. The defaults are the 64-byte frame of the header
    experiment.


    Unknown Fields names, with commas between them, what the receiver does not know; the source draws those at
    random. The fields are protocol_version, type, subtype, to_ds, from_ds, more_fragments, retry,
    power_management, more_data, protected, order, duration, address1 to address4, fragment_number,
    sequence_number and qos_control. The groups are frame_control, addresses, sequence_control and header. The
    payload and the FCS are always unknown.


    The sequence number counts up from frame to frame. With Fragments above 1, that many frames share each number.

file_format: 1
