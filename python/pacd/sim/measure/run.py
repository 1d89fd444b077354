# SPDX-License-Identifier: GPL-3.0-or-later
"""From the samples of a recorded run to rows like a sweep's."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Samples
from ...codes.catalogue import CodeSpec
from ...errors import InputError
from ...io.results import Row, Tally, Value
from ...link.checks import DEFAULT_LIST_SIZE
from ...link.levels import Point
from ...receiver.batch import ALL_DECODERS, CHAIN_LIST_SIZE, MODES, check_decoder
from ...wlan.receiver.settings import ReceiverSettings
from ..sweep.designs.coded import DEFAULT_CODE
from .bpsk import bpsk_bursts
from .bursts import Sender
from .counting import MaskedDecoders, WholeReceivers, count_by_level
from .ofdm import OfdmBursts

_RECEIVERS = ("unassisted", "assisted", "deep")


@dataclass(frozen=True)
class Measurement:
    """What to measure on a recording of a sender's frames."""

    sender: Sender
    decoders: Sequence[str] = ALL_DECODERS
    step_db: float = 0.5
    """Each burst's Eb/N0 is rounded to a multiple of this."""
    list_size: int | None = None
    """By default it is that of a sweep."""

    @property
    def is_of_whole_receivers(self) -> bool:
        """Whether the decoders are the receivers of `pacd decode`. Beside those, "assisted" is one too."""
        return "unassisted" in self.decoders or "deep" in self.decoders

    def of_bpsk(self, pieces: Iterable[Samples], code: str = DEFAULT_CODE, samples_per_symbol: float = 4) -> list[Row]:
        """Return the rows for a stream of `bpsk_transmitter`'s bursts."""
        spec = CodeSpec(code, length=self.sender.template.bit_count)
        judge = self._masked_decoders(spec)
        bursts = bpsk_bursts(pieces, self.sender, spec.code(), samples_per_symbol, judge.decodes)
        points = count_by_level(bursts, self.sender, judge, self.decoders, self.step_db)
        judge.check_agreement()
        spread = "random" if judge.spread else "none"
        return self._rows(points, {"link": "bursts", "code": code, "spread": spread, "scrambler": "known"})

    def of_ofdm(self, pieces: Iterable[Samples], bandwidth_hz: float = 20e6) -> list[Row]:
        """Return the rows for a stream of 802.11a bursts, whose sample rate is `bandwidth_hz`.

        Eb/N0 is that of the sweep with the same decoders. Only the sweep of whole receivers sends pilots.
        """
        source = OfdmBursts(self.sender, bandwidth_hz, with_pilots=self.is_of_whole_receivers)
        setting: dict[str, Value] = {"link": "ofdm"}
        if self.is_of_whole_receivers:
            receivers = self._whole_receivers(bandwidth_hz)
            # The receivers must have had every sample before they are judged. Only the bursts' places are kept.
            bursts = [burst._replace(llr=np.empty(0, np.float32)) for burst in source.read(receivers.listen(pieces))]
            points = count_by_level(bursts, self.sender, receivers, self.decoders, self.step_db)
            setting["session_frames"] = len(bursts)
        else:
            judge = self._masked_decoders(CodeSpec(DEFAULT_CODE))
            points = count_by_level(source.read(pieces), self.sender, judge, self.decoders, self.step_db)
            setting |= {"code": DEFAULT_CODE, "spread": "none", "scrambler": "blind"}
        tx = source.mode()
        setting["rate_mbps"] = round(tx.rate_mbps)
        return self._rows(points, setting, source.snr_over_ebn0_db(tx))

    def _masked_decoders(self, spec: CodeSpec) -> MaskedDecoders:
        for name in self.decoders:
            check_decoder(name)
        return MaskedDecoders(self.sender, spec.decoder(), self.decoders, self._list_size())

    def _whole_receivers(self, bandwidth_hz: float) -> WholeReceivers:
        for name in self.decoders:
            if name not in _RECEIVERS:
                raise InputError(f"{name!r} cannot run beside a whole receiver; choose from {', '.join(_RECEIVERS)}")
        settings = ReceiverSettings(list_size=self._list_size(), bandwidth_hz=bandwidth_hz)
        return WholeReceivers(self.sender, self.decoders, settings)

    def _list_size(self) -> int:
        if self.list_size is not None:
            return self.list_size
        return DEFAULT_LIST_SIZE if self.is_of_whole_receivers else CHAIN_LIST_SIZE

    def _has_list(self, decoder: str) -> bool:
        if self.is_of_whole_receivers:
            return decoder != "unassisted"
        return MODES[decoder].has_list

    def _rows(
        self, points: Mapping[str, list[Point]], setting: Mapping[str, Value], snr_offset_db: float | None = None
    ) -> list[Row]:
        """Return a row for each decoder at each level, the weakest level first. SNR is Eb/N0 plus the offset."""
        template = self.sender.template
        common = {
            **setting,
            "frame_type": template.frame_type,
            "payload_bytes": template.payload_bytes,
            "unknown": ",".join(template.unknown) or "none",
            "seed": self.sender.seed,
        }
        rows = []
        for decoder, its_points in points.items():
            for point in its_points:
                ebn0_db = point.ebn0_db or 0.0  # A level of -0.0 becomes 0.0.
                parameters = {"ebn0_db": ebn0_db, **common}
                if snr_offset_db is not None:
                    parameters["snr_db"] = round(ebn0_db + snr_offset_db, 4)
                if self._has_list(decoder):
                    parameters["list_size"] = self._list_size()
                rows.append(Row(parameters, decoder, Tally(point.counts), done=True, lost_frames=point.lost_frames))
        if not rows:
            raise InputError("the recording holds no whole burst; record for longer")
        return sorted(rows, key=lambda row: row.parameters["ebn0_db"])
