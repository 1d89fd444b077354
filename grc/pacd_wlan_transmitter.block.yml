id: pacd_wlan_transmitter
label: 802.11a Transmitter
category: '[PACD]/802.11a'
flags: [python]

parameters:
- id: rate_mbps
  label: Rate (Mb/s)
  dtype: int
  default: '6'
  options: ['6', '9', '12', '18', '24', '36', '48', '54']
  option_labels: [6 (BPSK 1/2), 9 (BPSK 3/4), 12 (QPSK 1/2), 18 (QPSK 3/4), 24 (16-QAM 1/2), 36 (16-QAM 3/4),
    48 (64-QAM 2/3), 54 (64-QAM 3/4)]
- id: append_fcs
  label: FCS
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [In the PDU already, Append it]
- id: amplitude
  label: Amplitude
  dtype: real
  default: '1.0'
- id: scrambler_seed
  label: Scrambler seed
  dtype: int
  default: '0'
  hide: part
- id: lead_samples
  label: Silence before (samples)
  dtype: int
  default: '100'
  hide: part
- id: tail_samples
  label: Silence after (samples)
  dtype: int
  default: '400'
  hide: part

asserts:
- ${ rate_mbps in (6, 9, 12, 18, 24, 36, 48, 54) }
- ${ 0 <= scrambler_seed <= 127 }
- ${ lead_samples >= 0 and tail_samples >= 0 }

inputs:
- domain: message
  id: pdus

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import pacd
  make: |-
    pacd.wlan_transmitter(
        ${rate_mbps},
        scrambler_seed=${scrambler_seed},
        append_fcs=${append_fcs},
        amplitude=${amplitude},
        lead_samples=${lead_samples},
        tail_samples=${tail_samples})
  callbacks:
  - set_rate(${rate_mbps})
  - set_amplitude(${amplitude})

documentation: |-
  Turns each PDU, a MAC frame of 1 to 4,095 bytes, into a burst of 802.11a samples. Send them at 20 MS/s; at 10 or 5 MS/s they are 802.11p, at a half or a quarter of the rate.

  Each burst is tagged packet_len, tx_sob and tx_eob, so a USRP Sink works with or without "TSB tag name" set to packet_len. A tx_time in the PDU's metadata becomes a tag too.

  At amplitude 1 the mean power is 19 dB below full scale. Scrambler seed 0 counts up from frame to frame. The stream ends when the block that sends the PDUs is done.

file_format: 1
