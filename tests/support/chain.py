"""The whole streaming chain, for tests that vary one part of it."""

from gnuradio import blocks, gr, pacd
from support.flowgraphs import messages_in


class Chain(gr.top_block):
    def __init__(
        self,
        *,
        frames=200,
        seed=1,
        ebn0_db=1.0,
        template=None,
        source=None,
        knowledge=None,
        feedback=False,
        code=None,
        symbols=False,
        interleaved=True,
        kind="awgn",
        spread=False,
        max_errors=0,
        **decoding,
    ):
        super().__init__()
        self.source = source or pacd.frame_source(template, frames, seed)
        self.knowledge = knowledge or pacd.protocol_knowledge(template, mask_type=decoding.get("mask_type", "byte"))
        self.channel = pacd.channel(kind, ebn0_db, seed=seed, dtype=complex if symbols else float)
        self.decoder = pacd.assisted_decoder(code, **decoding)
        self.descrambler = pacd.descrambler()
        self.sink = pacd.error_sink(template, max_errors)
        link = [self.channel]
        if not symbols:
            link = [pacd.bpsk_mapper(), *link, pacd.soft_demapper()]
        if interleaved and not symbols:
            link = [pacd.interleaver(), *link, pacd.deinterleaver()]
        transmitter = [self.source, pacd.scrambler(seed=seed), pacd.spreader(seed, spread), pacd.encoder(code)]
        self.connect(*transmitter, *link, self.decoder, pacd.despreader(), self.descrambler, (self.sink, 0))
        self.connect(self.source, (self.sink, 1))
        self.connect(self.knowledge, (self.decoder, 1))
        if feedback:
            self.msg_connect(self.decoder, "outcome", self.knowledge, "feedback")

    def listen(self, block, port):
        """A function that gives the messages of that port, once the chain has run."""
        debug = blocks.message_debug()
        self.msg_connect(block, port, debug, "store")
        return lambda: messages_in(debug)

    def counts(self):
        pacd.run_flowgraph(self)
        return self.sink.counts
