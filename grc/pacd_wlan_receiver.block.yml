id: pacd_wlan_receiver
label: 802.11a Receiver
category: '[PACD]/802.11a'
flags: [python]

parameters:
- id: sample_rate_hz
  label: Sample rate (S/s)
  dtype: real
  default: 20e6
- id: bandwidth_hz
  label: Bandwidth
  dtype: real
  default: 20e6
  options: [20e6, 10e6, 5e6]
  option_labels: [20 MHz (802.11a/g), 10 MHz (802.11p), 5 MHz]
- id: assist
  label: Assistance
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', Off (soft Viterbi alone)]
- id: deep
  label: Effort
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Real time, Deep]
- id: keep_bad
  label: Failed frames
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Drop, Keep and flag]
  hide: part
- id: list_size
  label: List size
  dtype: int
  default: '4096'
  hide: part
- id: knowledge_path
  label: Knowledge file
  dtype: file_save
  default: ''
  hide: part
- id: frequency_hz
  label: Channel centre (Hz)
  category: Tuning
  dtype: real
  default: '0'
  hide: part
- id: frequency_offset_hz
  label: Frequency offset (Hz)
  category: Tuning
  dtype: real
  default: '0'
  hide: part
- id: swap_iq
  label: Swap I and Q
  category: Tuning
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: wall_clock
  label: Frame times
  category: Tuning
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [The stream's clock, The computer's clock]
  hide: part

asserts:
- ${ bandwidth_hz in (20e6, 10e6, 5e6) }
- ${ bandwidth_hz <= sample_rate_hz <= 100 * bandwidth_hz }
- ${ abs(frequency_offset_hz) <= sample_rate_hz / 2 }
- ${ 1 <= list_size <= 2 ** 20 }

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: constellation
  optional: true
- domain: message
  id: channel
  optional: true
- domain: message
  id: rescued
  optional: true

templates:
  imports: from gnuradio import pacd
  make: |-
    pacd.wlan_receiver(
        ${sample_rate_hz},
        ${bandwidth_hz},
        frequency_hz=${frequency_hz},
        frequency_offset_hz=${frequency_offset_hz},
        swap_iq=${swap_iq},
        assist=${assist},
        deep=${deep},
        keep_bad=${keep_bad},
        list_size=${list_size},
        knowledge_path=${knowledge_path},
        wall_clock=${wall_clock})
  callbacks:
  - set_assist(${assist})

documentation: |-
  Decodes 802.11a, g and p frames from complex samples, and uses what it learns of the traffic to rescue weak ones. A sample rate above the bandwidth is resampled.

  pdus: each frame with its FCS. The metadata has sample, time_s, rate_mbps, length, fcs_ok, snr_db, cfo_hz, signal_dbfs, noise_dbfs, scrambler_seed, recovered_by, header_probability, bandwidth_hz, frequency_hz where known, and channel, the estimate for each of the 52 carriers.

  For displays, at most 20 times a second:
  constellation: a frame's equalised points, for a QT GUI Constellation Sink of type Complex Message.
  channel: the 52 carriers' gains in dB about their mean, for a QT GUI Time Sink of type Float Message.
  rescued: how many frames assistance has rescued, for a QT GUI Message Edit Box in pair mode.

  The knowledge file is loaded if it exists, and saved when the flowgraph stops. A channel centre of 0 takes it from the stream's rx_freq tag. The frequency offset is how far the channel lies above the stream's centre.

file_format: 1
