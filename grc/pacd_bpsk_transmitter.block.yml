id: pacd_bpsk_transmitter
label: BPSK Burst Transmitter
category: '[PACD]/Chain'
flags: [python]

parameters:
- id: samples_per_symbol
  label: Samples per Symbol
  dtype: real
  default: '4'
- id: amplitude
  label: Amplitude
  dtype: real
  default: '0.5'
- id: levels_db
  label: Levels (dB)
  dtype: raw
  default: ()
  hide: ${ 'part' if str(levels_db) == '()' else 'none' }
- id: frames_per_level
  label: Frames per Level
  dtype: int
  default: '100'
  hide: ${ 'part' if str(levels_db) == '()' else 'none' }

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 2 <= samples_per_symbol <= 64 }
- ${ frames_per_level >= 1 }

templates:
  imports: from gnuradio import pacd
  make: |-
    pacd.bpsk_transmitter(
        samples_per_symbol=${samples_per_symbol},
        amplitude=${amplitude},
        levels_db=${levels_db},
        frames_per_level=${frames_per_level},
    )
  callbacks:
  - set_amplitude(${amplitude})
  - set_levels_db(${levels_db})

documentation: >-
  Turns each frame from the BPSK Mapper into a burst of samples for a radio. A burst has a preamble, a header and
  the frame. The header is strongly coded, and carries the frame's number and its tags. The pulse is a root raised
  cosine.


  Each burst is tagged packet_len, tx_sob and tx_eob for a USRP Sink. Amplitude is its RMS value. The peaks are up
  to 1.6 times as high.


  Levels is a list of gains in dB relative to Amplitude, such as range(0, -8, -1). The transmitter steps through them,
  and then starts again. Frames per Level says how many frames it sends at each. So the Error Rate Sink at the far end
  measures a whole curve in one run.

file_format: 1
