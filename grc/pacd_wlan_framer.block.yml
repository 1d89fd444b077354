id: pacd_wlan_framer
label: 802.11 Framer
category: '[PACD]/802.11'
flags: [python]

parameters:
- id: payload
  label: Payload
  dtype: enum
  default: bytes
  options: [bytes, ethernet]
  option_labels: [Bytes, Ethernet frames]
- id: source
  label: Source address
  dtype: string
  default: 02:00:00:00:00:01
  hide: ${ 'none' if payload == 'bytes' else 'all' }
- id: destination
  label: Destination address
  dtype: string
  default: ff:ff:ff:ff:ff:ff
  hide: ${ 'none' if payload == 'bytes' else 'all' }
- id: bssid
  label: BSSID
  dtype: string
  default: 02:00:00:00:00:00
  hide: part
- id: loopback
  label: Receive own frames
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- domain: message
  id: payloads
  optional: true
- domain: message
  id: from_air
  optional: true

outputs:
- domain: message
  id: to_air
  optional: true
- domain: message
  id: received
  optional: true

templates:
  imports: from gnuradio import pacd
  make: |-
    pacd.wlan_framer(
        payload="${payload}",
        source=${source},
        destination=${destination},
        bssid=${bssid},
        loopback=${loopback},
    )

documentation: >-
  Puts payloads into 802.11 data frames, and takes them out again. With Ethernet frames, it connects to the TUNTAP
  PDU block.


  To send, give it PDUs at the port payloads, and connect the port to_air to the 802.11 Transmitter. To receive,
  connect the 802.11 Receiver to the port from_air. The payload of each good, unencrypted data frame comes out at the
  port received.


  It is not a MAC. It sends no ACKs and no retransmissions, and it does not listen before it sends.

file_format: 1
