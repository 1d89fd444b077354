# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the windows: a status line, and a timer that redraws what has changed."""

from collections.abc import Callable

from PyQt5.QtCore import QSize, Qt, QTimer
from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import QHBoxLayout, QLabel, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ..window_block import RunState, WindowBlock
from .parts import ERROR_COLOUR, TEXT_COLOUR

_REFRESH_MS = 250
_NOTE_MS = 8000
_WARNING_STYLE = f"background: #FFF3CD; color: {TEXT_COLOUR}; padding: 4px"
_WINDOW_FRAME = QSize(16, 64)  # The room that a title bar and borders may need on the screen.


class Panel(QWidget):
    """The widget of a `WindowBlock`. A subclass fills `rows`, may add buttons to `footer`, and says what to draw."""

    preferred_size = QSize(1100, 640)

    def __init__(self, block: WindowBlock, title: str) -> None:
        super().__init__()
        self._block = block
        self._drawn_revision: int | None = None
        self._state = block.state
        """The block's state when its messages were last read. A later one would run ahead of the figures."""
        self._window_fitted = False
        self.setWindowTitle(title)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

        self.rows = QVBoxLayout()
        self.status = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.warning = QLabel(textFormat=Qt.PlainText, wordWrap=True, visible=False, styleSheet=_WARNING_STYLE)
        self.footer = QHBoxLayout()
        self.footer.addWidget(self.status, stretch=1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 2, 4, 2)
        layout.addLayout(self.rows, stretch=1)
        layout.addWidget(self.warning)
        layout.addLayout(self.footer)

        self._note = ""
        self._note_is_error = False
        self._note_timer = QTimer(self, singleShot=True, interval=_NOTE_MS)
        self._refresh_timer = QTimer(self, interval=_REFRESH_MS, timeout=self.refresh)
        self._refresh_timer.start()

    def draw(self) -> None:
        """Show what the block holds. It is called with the block's lock held."""
        raise NotImplementedError

    def tick(self) -> None:
        """Do what depends on the time or on the flowgraph's settings, and not on a message."""

    def activity(self) -> str:
        """Return the status line of a flowgraph that is running."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Bring the window up to date."""
        with self._block.lock:
            self._state = self._block.state
            self._block.catch_up()
        self.tick()
        with self._block.lock:
            if self.isVisible() and self._drawn_revision != self._block.revision:
                self._drawn_revision = self._block.revision
                self.draw()
            self._show_status()
        self.warning.setText(self._block._warning())
        self.warning.setVisible(bool(self.warning.text()))

    def redraw(self) -> None:
        """Draw again at once, after the user has changed what is shown."""
        self._drawn_revision = None
        self.refresh()

    def attempt(self, action: Callable[[], object], success: str = "") -> bool:
        """Do what the user asked for, and return whether it worked. The status line tells the outcome.

        PyQt aborts the process at an exception in a slot, and a full disk or a gain that the radio refuses must not
        cost the user the measurement.
        """
        try:
            action()
        except (OSError, RuntimeError, ValueError) as error:
            self.show_note(str(error), is_error=True)
            return False
        if success:
            self.show_note(success)
        return True

    def show_note(self, text: str, is_error: bool = False) -> None:
        """Put `text` in the status line for a few seconds."""
        self._note = text
        self._note_is_error = is_error
        self._note_timer.start()
        with self._block.lock:
            self._show_status()

    def sizeHint(self) -> QSize:
        """Return the size at which the window is comfortable to read."""
        return self.preferred_size

    def hasHeightForWidth(self) -> bool:
        """Say no despite the labels that wrap. Companion's scroll area would never let the window shrink otherwise."""
        return False

    def showEvent(self, event: QShowEvent) -> None:
        """Draw at once, and make room the first time."""
        super().showEvent(event)
        QTimer.singleShot(0, self.refresh)
        if not self._window_fitted:
            self._window_fitted = True
            QTimer.singleShot(0, self._fit_window)

    def _fit_window(self) -> None:
        """Grow the window to its contents. Companion's has a scroll area, which keeps it small whatever it holds."""
        window = self.window()
        wanted = window.sizeHint()
        area = window.findChild(QScrollArea, options=Qt.FindDirectChildrenOnly)
        if area is not None:
            margins = window.size() - area.size()
            wanted = area.widget().sizeHint() + margins
        room = window.screen().availableSize() - _WINDOW_FRAME
        window.resize(window.size().expandedTo(wanted.boundedTo(room)))

    def _show_status(self) -> None:
        is_error = False
        if self._note_timer.isActive():
            text = self._note
            is_error = self._note_is_error
        elif failure := self._block._failure():
            text = f"Failed: {failure}"
            is_error = True
        elif self._state is RunState.NOT_STARTED:
            text = "The flowgraph has not started."
        elif self._state is RunState.STOPPED:
            text = "The flowgraph has ended."
        else:
            text = self.activity()
        if text != self.status.text():
            self.status.setText(text)
            self.status.setStyleSheet(f"color: {ERROR_COLOUR}" if is_error else "")
