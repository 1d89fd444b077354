id: pacd_error_sink
label: Error Rate Sink
category: '[PACD]/Chain'
flags: [python]

parameters:
-   id: template
    label: Template
    dtype: raw
    default: pacd.FrameTemplate()
    hide: ${ 'part' if template == pacd.FrameTemplate() else 'none' }
-   id: label
    label: Label
    dtype: string
    default: Errors
    hide: ${ 'none' if label else 'part' }
-   id: max_errors
    label: Stop After Errors
    dtype: int
    default: '0'
    hide: ${ 'none' if max_errors else 'part' }
-   id: report_frames
    label: Report Every (frames)
    dtype: int
    default: '1000'
    hide: part
-   id: reset_on
    label: Reset On
    dtype: raw
    default: None
    hide: part
-   id: seed
    label: Source's Seed
    dtype: int
    default: '0'
    hide: ${ 'none' if seed else 'part' }
-   id: results_path
    label: Results File
    dtype: file_save
    default: ''
    hide: ${ 'none' if results_path else 'part' }
-   id: step_db
    label: Step of Measured Eb/N0 (dB)
    dtype: real
    default: '0.5'
    hide: part
-   id: link
    label: Link
    dtype: raw
    default: None
    hide: ${ 'part' if link is None else 'none' }
-   id: source
    label: Frame Function
    dtype: raw
    default: None
    hide: ${ 'part' if source is None else 'none' }

inputs:
-   domain: stream
    label: decoded
    dtype: byte
-   domain: stream
    label: sent
    dtype: byte
    optional: true
-   domain: message
    id: reset
    optional: true

outputs:
-   domain: message
    id: report
    optional: true
-   domain: message
    id: curve
    optional: true

asserts:
-   ${ isinstance(template, pacd.FrameTemplate) }
-   ${ max_errors >= 0 }
-   ${ report_frames >= 1 }
-   ${ step_db > 0 }
-   ${ link is None or isinstance(link, pacd.Link) }
-   ${ source is None or callable(source) }

templates:
    imports: from gnuradio import pacd
    make: |-
        pacd.error_sink(
            template=${template},
            max_errors=${max_errors},
            report_frames=${report_frames},
            label=${label},
            seed=${seed},
            results_path=${results_path},
            step_db=${step_db},
            link=${link},
            source=${source},
        )
        self.${id}.sets_exit_status = __name__ == "__main__"
    callbacks:
    -   reset(${reset_on})

documentation: >-
    Counts the header, frame and bit error rates (HER, FER, BER) of decoded frames, each with its 95% confidence
    interval. A header error is an error in the fields that the template calls unknown. A frame that never arrives
    counts as wrong. The sink undoes the Spreader and the Scrambler, if no block before it has.


    The port sent is optional. Without it, the sink regenerates the sent frames from the Frame Source's tags. Those
    tags do not cross a radio link. There, give the sink the transmitter's Template and Source's Seed, or its Frame
    Function.


    The port report sends a dictionary of the counts and rates. It does so at the end, and whenever the number of
    frames in Report Every has passed. With a Label, the sink also prints them at the end. A Function Probe can call
    her, fer and ber. These rates restart when the channel's Eb/N0 or the decoder's mode changes.


    The port curve and the Results File have the counts at each Eb/N0. That is the channel block's Eb/N0, or the one
    measured on each burst. Several sinks may share one file, and pacd plot draws it. Each run replaces the file.


    Stop After Errors ends the flowgraph at that many frame errors, unless it is 0. To erase all counts, send any
    message to the port reset, or change a variable that is named in Reset On.

file_format: 1
