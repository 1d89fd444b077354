import gc
import sys
import time

import pytest


@pytest.fixture(scope="session")
def application(display):
    """Qt on the virtual screen."""
    widgets = pytest.importorskip("PyQt5.QtWidgets")
    # The module keeps it: Qt must outlive every widget, also those that are only collected at exit.
    widgets.application = widgets.QApplication(["test", "-platform", "xcb", "-display", display])
    return widgets.application


class Screen:
    """Shows widgets and runs flowgraphs for one test."""

    def __init__(self, application):
        self.application = application
        self.widgets = []
        self.flowgraphs = []
        self.errors = []

    def show(self, block):
        self.widgets.append(block.widget)
        block.widget.show()
        self.application.processEvents()
        block.widget.refresh()
        return block.widget

    def start(self, flowgraph):
        self.flowgraphs.append(flowgraph)
        flowgraph.start()

    def until(self, condition, timeout_s=60):
        deadline = time.monotonic() + timeout_s
        while not condition():
            assert not self.errors
            assert time.monotonic() < deadline, "the window never got there"
            self.application.processEvents()
            time.sleep(0.02)

    def click(self, canvas, plot, x, y):
        """Click on a plot at a place given in its own units."""
        from PyQt5.QtCore import QPointF, Qt
        from PyQt5.QtTest import QTest

        canvas.grab()  # Plots take their new range when they are painted.
        place = canvas.mapFromScene(plot.vb.mapViewToScene(QPointF(x, y)))
        QTest.mouseClick(canvas.viewport(), Qt.LeftButton, pos=place)


@pytest.fixture
def screen(application, monkeypatch, tmp_path):
    screen = Screen(application)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "excepthook", lambda *error: screen.errors.append(error))  # Qt's slots end up here.
    yield screen
    for flowgraph in screen.flowgraphs:
        flowgraph.stop()
        flowgraph.wait()
    for widget in screen.widgets:
        widget.refresh()
        widget.grab()
        widget.close()
    gc.freeze()  # The garbage collector can take a closed plot apart in an order that makes pyqtgraph abort.
    assert not screen.errors
