# SPDX-License-Identifier: GPL-3.0-or-later
"""The deframer block, which serves every link that comes as soft symbols."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..bindings.blocks import Frames, Stream, input_stream
from ..io.deframed import record_format, reported_columns
from ..io.inputs import PathLike
from ..io.knowledge_file import KnowledgeFile
from ..io.outputs import LiveOutput, refuse_to_overwrite
from ..io.rows import dict_rows
from ..links import symbol_link
from ..receiver.advice import Excerpt, changed_options
from ..receiver.budget import live_budget_s
from ..receiver.deframer import Deframer
from ..receiver.table import FrameTable
from .backlog import Pace
from .frame_block import FrameBlock


class deframer(FrameBlock):
    """Decodes soft symbols, which are positive for 1, and sends each good frame to the port `out` as a PDU.

    `link` is a name that `pacd deframe --link` takes, and `settings` changes that link's defaults. With `second_pass`,
    a lost frame waits for up to 256 more, and is tried again. With `baud`, the symbol rate, PDUs have a `time_s`, which
    counts from `start_time_s`. The frames are also written to `output_path`, in any format of `pacd deframe`. If a
    stream ends without a frame, a warning says why.

    `budget_s` is the CPU time that failed frames may take for each second of signal, and needs the symbol rate. None
    is no limit. "auto" is a limit that suits a radio, unless the source is a file or the rate is unknown. With a budget
    and a source that cannot wait, assistance backs off as symbols queue up.
    """

    def __init__(
        self,
        link: str = "ccsds",
        settings: Mapping[str, Any] | None = None,
        assist: bool = True,
        *,
        knowledge_path: PathLike = "",
        second_pass: bool = False,
        budget_s: float | str | None = "auto",
        baud: float | None = None,
        start_time_s: float | None = None,
        output_path: PathLike = "",
    ) -> None:
        self._entry = symbol_link(link)
        chosen = self._entry.settings_with(settings or {})
        super().__init__({"symbols": np.float32}, untagged=True)
        self._pace = Pace(budget_s, "..receiver.retransmissions")
        self._stream: Stream | None = None
        refuse_to_overwrite([], [knowledge_path, output_path])
        self._output_path = output_path
        self._records = record_format(output_path) if output_path else None
        self._written: LiveOutput | None = None
        self._excerpt: Excerpt | None = Excerpt()
        """It is kept until the first frame comes."""
        self._file = KnowledgeFile(knowledge_path)
        knowledge = self._file.load(self._entry.protocol(chosen))
        self.deframer = self._make_deframer(
            chosen,
            knowledge,
            assist,
            second_pass,
            budget_s=self._pace.first_budget_s,
            baud=baud,
            start_time_s=start_time_s,
        )
        if self.deframer.baud:
            self._widen_inputs()  # The symbols have to wait somewhere while a frame is rescued.
        self.add_message_output("out")

    def set_assist(self, assist: bool) -> None:
        """Switch assistance on or off, from the next symbols on."""
        self.deframer.assist = bool(assist)

    def _make_deframer(self, *arguments: Any, **pace: Any) -> Deframer:
        return Deframer(self._entry, *arguments, **pace)

    def begin(self) -> None:
        if self._output_path and self._written is None:  # A flowgraph also starts whenever it is rearranged.
            self._written = LiveOutput(self._output_path)
            weakref.finalize(self, self._written.close)
        self._stream = input_stream(self)
        self.deframer.budget_s = self._pace.start(
            self._stream, self.deframer.budget_s, live_budget_s(1), can_keep_up=bool(self.deframer.baud)
        )

    def process(self, symbols: Frames | None = None) -> None:
        if symbols:
            self._back_off(symbols.values.size)
            table = self.deframer.push_table(symbols.values.ravel())
        else:
            self.deframer.limit_assistance(None)
            table = self.deframer.flush_table()
        if len(table):
            self._excerpt = None
            self._put_out(table)
        elif symbols and self._excerpt:
            self._excerpt.push(symbols.values.ravel())
        self._file.save_now_and_then(self.deframer.knowledge)

    def finish(self) -> None:
        if self.error is None:
            self.process()
            if self._written:
                self._written.begin()
        self._file.save(self.deframer.knowledge)
        if self.error is None and self._excerpt and self.deframer.symbols:
            self.warn_once(self._why_no_frames(self._excerpt))

    def _back_off(self, taken: int) -> None:
        """Limit the assistance of the symbols just taken to the time that the input buffer can spare."""
        rate_hz = self.deframer.values_per_s
        backlog = self._pace.backlog
        if backlog is None or self._stream is None or rate_hz is None:
            return
        spare_s = backlog.spare_s(taken + self._stream.unread, 0, rate_hz)
        self.deframer.limit_assistance(spare_s)
        backlog.note_progress(taken / rate_hz)

    def _put_out(self, table: FrameTable) -> None:
        if self._written and self._records:
            self._written.write(self._records(self._entry, table))
        columns = reported_columns(self._entry, table)
        for alias, name in self.deframer.source.pdu_aliases.items():
            columns[alias] = table[name]
        for pdu in zip(dict_rows(columns), table.frames(), strict=True):
            self.publish("out", pdu)

    def _why_no_frames(self, excerpt: Excerpt) -> str:
        given = self.deframer.settings
        working = self._entry.find_settings(excerpt.symbols(), given)
        failure = f"no frame decoded in {self.deframer.symbols} symbols"
        if working is None:
            kind = self._entry.name.upper()
            return f"{failure}, with any convention: the signal is too weak, has another symbol rate, or is not {kind}"
        changes = [f"{option.name}={value!r}" for option, value in changed_options(self._entry, given, working).items()]
        return f"{failure}; frames do decode with {', '.join(changes) or 'assist=True'}"
