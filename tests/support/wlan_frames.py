"""802.11 frames written out from the standard, and a listener that scores what it expects of them."""

import random
import struct
import zlib

import numpy as np
from gnuradio import pacd
from support.calibration import agreement, best_of, cost_bits

ACCESS_POINT, STATION, OTHER = (bytes.fromhex(text) for text in ("e8de27906e42", "985fd3c70627", "48d705e39e61"))
BROADCAST = b"\xff" * 6


def sealed(frame):
    return frame + struct.pack("<I", zlib.crc32(frame))


def ack(receiver):
    return sealed(b"\xd4\0\0\0" + receiver)


def rts(receiver, sender, duration_us):
    return sealed(struct.pack("<HH", 0xB4, duration_us) + receiver + sender)


def cts(receiver, duration_us):
    return sealed(struct.pack("<HH", 0xC4, duration_us) + receiver)


def block_ack(receiver, sender, start, bitmap):
    return sealed(b"\x94\0\0\0" + receiver + sender + struct.pack("<HHQ", 4, start % 4096 << 4, bitmap))


def data(sender, sequence, body, flags=0x01, duration_us=44, fragment=0, receiver=ACCESS_POINT):
    head = struct.pack("<BBH", 0x88, flags, duration_us) + receiver + sender + ACCESS_POINT
    return sealed(head + struct.pack("<HH", sequence % 4096 << 4 | fragment, 0) + body)


def encrypted(sender, sequence, packet_number=None, flags=0x41, **fields):
    """138 bytes, of which the first 34 are headers."""
    number = (sequence + 700 if packet_number is None else packet_number).to_bytes(6, "little")
    payload = random.Random(sender + number).randbytes(100)
    return data(sender, sequence, number[:2] + b"\0\x20" + number[2:] + payload, flags, **fields)


def beacon(sequence, timestamp_us, dtim_count=0, bitmap=b"\0"):
    """200 bytes with a bitmap of one."""
    head = b"\x80\0\0\0" + BROADCAST + 2 * ACCESS_POINT + struct.pack("<HQHH", sequence << 4, timestamp_us, 100, 0x411)
    tim = bytes([5, 3 + len(bitmap), dtim_count, 3, 0]) + bitmap
    return sealed(head + b"\0\4home" + tim + bytes([221, 146]) + random.Random(0).randbytes(146))


class Listener:
    def __init__(self, knowledge=None):
        self.knowledge = knowledge or pacd.Knowledge()
        self.check_bytes = self.knowledge.protocol.check_bytes

    def hear(self, *frames, start_s=None, rate_mbps=6, seed=None):
        for psdu in frames:
            self.knowledge.learn(psdu, pacd.FrameContext(len(psdu), rate_mbps, start_s), seed)
        return self

    def miss(self, *frames, start_s=None):
        for psdu in frames:
            self.knowledge.missed(pacd.FrameContext(len(psdu), 6, start_s))

    def hypotheses(self, psdu, start_s=None, rate_mbps=6, limit=8):
        return self.knowledge.predict(pacd.FrameContext(len(psdu), rate_mbps, start_s), limit)

    def best(self, psdu, **context):
        return best_of(self.hypotheses(psdu, **context), psdu, self.check_bytes)

    def doubt(self, psdu, start=0, end=None, **context):
        """The uncertain bits among the bytes from `start` to `end`, under the best hypothesis."""
        llrs = agreement(self.best(psdu, **context).prior, psdu, self.check_bytes)[8 * start : end and 8 * end]
        return np.logaddexp(0, -llrs).sum() / np.log(2)

    def doubt_of_first(self, psdu, **context):
        """The uncertain bits under the hypothesis that is thought likeliest."""
        return cost_bits(self.hypotheses(psdu, **context)[0].prior, psdu, self.check_bytes)


def everything_predicted(knowledge, lengths=(14, 20, 32, 138, 200)):
    """In a form that can be compared."""
    hypotheses = [h for length in lengths for h in knowledge.predict(pacd.FrameContext(length, 6), 16)]
    rows = [(h.name, h.log_weight, h.prior.tobytes(), np.array(h.seed_log_prior).tolist()) for h in hypotheses]
    return rows, knowledge.predict_signal()
