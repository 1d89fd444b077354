"""GNU Radio blocks: thin adapters over the plain objects."""

from .pcap_sink import pcap_sink
from .recording_source import recording_source
from .runner import run_flowgraph
from .stream_viterbi import stream_viterbi_decoder
from .wlan_transmitter import wlan_transmitter

__all__ = [
    "pcap_sink",
    "recording_source",
    "run_flowgraph",
    "stream_viterbi_decoder",
    "wlan_transmitter",
]
