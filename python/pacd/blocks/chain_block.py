# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the chain's blocks, which notice what other people's blocks do to the frames between them.

Such a block passes the tags on unchanged, so the error rates would be labelled as if it were not there. What is noticed
serves for messages and labels alone: the frames are decoded as they come.
"""

from typing import Any, NamedTuple
from weakref import WeakSet, WeakValueDictionary

from numpy.typing import NDArray

from ..bindings.blocks import Frames, writers
from ..errors import InputError
from .changes import UNTAGGED, Change, Kind
from .detour import Detour, Entrance, route_from
from .frame_block import FrameBlock, MalformedStream
from .guard import connected_blocks_by_id
from .history import HISTORY, Stage, history_of

_CURES = {
    Kind.SCALED: "remove the gain or the offset",
    Kind.SLICED: 'remove it, and choose the decoder "hard" for hard decisions',
    Kind.RESIZED: "make it part of the code or the modulation, so that Eb/N0 allows for it",
}
_USUAL_CURE = "remove it"


class Alteration(NamedTuple):
    """A change that other people's blocks made to the frames, from the frame of that number on."""

    blocks: str
    reader: str
    frame: int
    change: Change
    may_be_undone: bool
    """Whether it spoils every frame unless a later block undoes it, and then none."""

    def __str__(self) -> str:
        return f"{self.blocks} {self.change.text} before {self.reader}"


class ChainBlock(FrameBlock):
    """A block of the chain. It warns of frames that were changed since they left the chain's block before it."""

    _follows_channel = False
    """Whether the block takes received values. Noise on them may then be the user's own channel."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._blocks_before: WeakValueDictionary[int, ChainBlock] = WeakValueDictionary()
        """The chain's nearest blocks whose streams lead here, by their ids. This block must not keep their buffers."""
        self._detours_in: dict[int, Detour] = {}
        """The detours that are still watched, by the input that they lead to."""
        self._entrances: WeakSet[Entrance] = WeakSet()
        """Those of the detours that this block's output leads into."""
        self._alterations: list[Alteration] = []

    def emit(self, values: NDArray, origin: Frames | None = None, /, **tags: Any) -> None:
        """Send (frames, length) `values`, as any `FrameBlock` does."""
        if self._entrances:
            for entrance in self._entrances:
                entrance.add(values.astype(self._output))
        super().emit(values, origin, **tags)

    def fail(self, error: Exception) -> None:
        """End the block because of `error`. Its message first names any other blocks that may be the cause."""
        if isinstance(error, InputError):
            suspects = [str(alteration) for alteration in self._alterations_so_far()]
            if isinstance(error, MalformedStream):
                suspects += [f"the stream came through {detour.name}" for detour in self._detours_in.values()]
            error.args = (", and ".join([*suspects, str(error)]),)
        super().fail(error)

    def _chain_so_far(self) -> list["ChainBlock"]:
        """Return the chain's blocks whose streams lead to this one, in the streams' order, and then this one."""
        earlier = [block for before in self._blocks_before.values() for block in before._chain_so_far()]
        return [*dict.fromkeys(earlier), self]

    def _alterations_so_far(self) -> list[Alteration]:
        """Return what this block and those before it have noticed."""
        return [alteration for block in self._chain_so_far() for alteration in block._alterations]

    def _expects(self, change: Change, frames: Frames) -> bool:
        """Tell whether a change is one of the proper ways to build a chain with other people's blocks."""
        history = history_of(frames)
        if change.kind is Kind.DROPPED:
            return "frame_number" in frames.first_tags
        if change.kind is Kind.SLICED:  # That is how a chain with no code decides its bits.
            return history.step(Stage.ENCODER) is None and not self._follows_channel and change.gain > 0
        if not self._follows_channel or not change.is_gain_and_noise:
            return False
        if history.channel is None and not history.demapped:
            return self._takes_own_channel(change, frames)
        is_bpsk = "modulation" not in frames.first_tags and frames.values.dtype.kind == "f"
        return is_bpsk and change.is_gain_of(frames.first_tags.get("llr_scale", 1.0))  # That gain makes its LLRs.

    def _takes_own_channel(self, change: Change, frames: Frames) -> bool:
        """Tell whether the block can serve symbols that got their gain and their noise from other people's blocks."""
        return True

    def _may_be_undone(self, change: Change, frames: Frames) -> bool:
        if change.kind is Kind.RESIZED:  # Before the channel it changes the energy of a bit, whatever comes later.
            return self._follows_channel or "code_rate" not in frames.first_tags
        return change.kind in (Kind.INVERTED, Kind.REWRITTEN, Kind.UNTAGGED)

    def _find_detours(self) -> None:
        """Find the chain's blocks before this one. No block works until all have started, so no frame is missed."""
        chain = {key: block for key, block in connected_blocks_by_id().items() if isinstance(block, ChainBlock)}
        self._blocks_before.clear()
        self._detours_in = {}
        self._alterations = []
        for port, writer in enumerate(writers(self)):
            route = route_from(chain, writer)
            self._blocks_before.update({start_id: chain[start_id] for start_id in route.start_ids})
            if route.names:
                self._detours_in[port] = Detour(route)
                for start_id, entrance in self._detours_in[port].entrances.items():
                    chain[start_id]._entrances.add(entrance)

    def _watch(self, port: int, frames: Frames) -> None:
        detour = self._detours_in[port]
        found = detour.first_change(frames)
        if found is None and port == 0 and HISTORY not in frames.first_tags:
            found = frames.first, UNTAGGED
        if found is None:
            return
        number, change = found
        is_expected = self._expects(change, frames)
        if change.kind is Kind.DROPPED or not is_expected:  # Later frames would be out of step, or tell the same.
            del self._detours_in[port]
        if is_expected:
            return
        alteration = Alteration(detour.name, self.alias(), number, change, self._may_be_undone(change, frames))
        self._alterations.append(alteration)
        if not alteration.may_be_undone:
            cure = _CURES.get(change.kind, _USUAL_CURE)
            self.warn(f"{detour.name} {change.text}, which bears on the error rates; unless that is meant, {cure}")

    def _begin(self) -> None:
        if not self._is_untagged:  # What happens to samples is the radio link itself.
            self._find_detours()
        super()._begin()

    def _process(self, inputs: list[Frames | None]) -> None:
        for port in list(self._detours_in):
            frames = inputs[port]
            if frames is not None:
                self._watch(port, frames)
        super()._process(inputs)
