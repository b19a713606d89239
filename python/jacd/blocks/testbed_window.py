"""A window on one end of a live link."""

from __future__ import annotations

from typing import Any

import numpy as np
from PyQt5 import QtCore, QtGui, QtWidgets

from ..errors import ROLES, number, one_of, require
from ._support.watching import WatchingBlock

_REFRESH_MS = 400  # painting holds the interpreter, which the probes need
_RANGE_DB = 40  # of the plot, down from the multiple of 10 dB above the peak
_COLUMNS = 4
_WARNING = "color: #c0392b;"


class _EnvelopePlot(QtWidgets.QWidget):
    """Painted by hand: a plotting library would hold the interpreter for longer than the probes can wait."""

    def __init__(self, span: float) -> None:
        super().__init__()
        self._span, self.times, self.levels = span, np.empty(0), np.empty(0)
        self.setMinimumSize(720, 240)

    def paintEvent(self, event: Any) -> None:
        painter, line = QtGui.QPainter(self), self.fontMetrics().height()
        area = QtCore.QRectF(self.rect()).adjusted(3 * line, 2 * line, -2 * line, -2 * line)
        top = 10 * np.ceil(self.levels.max() / 10) if len(self.levels) else 0
        painter.fillRect(area, QtGui.QColor("white"))
        painter.drawText(QtCore.QPointF(area.left(), 1.4 * line), "Envelope (dB of full scale)")
        for share in np.linspace(0, 1, 5).tolist():
            x, y = area.left() + share * area.width(), area.top() + share * area.height()
            painter.setPen(QtGui.QColor("#dddddd"))
            painter.drawLine(QtCore.QLineF(area.left(), y, area.right(), y))
            painter.drawLine(QtCore.QLineF(x, area.top(), x, area.bottom()))
            painter.setPen(self.palette().windowText().color())
            for left, upper, text in (
                (-line / 2, y - line / 2, f"{top - share * _RANGE_DB + 0:g}"),
                (x - 2 * line, area.bottom() + line / 3, f"{share * self._span - self._span:g} s"),
            ):
                painter.drawText(
                    QtCore.QRectF(left, upper, 4 * line, line), QtCore.Qt.AlignmentFlag.AlignCenter, text
                )
        xs = area.right() + self.times / self._span * area.width()
        ys = area.top() + np.minimum((top - self.levels) / _RANGE_DB, 1) * area.height()
        painter.setClipRect(area)
        painter.setRenderHint(QtGui.QPainter.Antialiasing)
        painter.setPen(QtGui.QColor("#1f5fbf"))
        painter.drawPolyline(QtGui.QPolygonF([QtCore.QPointF(x, y) for x, y in zip(xs, ys)]))
        painter.end()


class testbed_window(WatchingBlock):
    """Shows probes heard and lost, SNR, clipping, the envelope, keys so far and the secret rate.

    Connect a `probe_estimator`'s "status" and a `key_party`'s "result" and "peer", to the ports of the same
    names. It names faults as `link_status` does. The envelope is the key's raw material, so keep it private.

    Args:
        role: "alice" or "bob", this end.
        span: Seconds of the envelope to show.

    Attributes:
        widget: The Qt widget, for the flowgraph's layout. It needs a QApplication.

    >>> window = testbed_window("alice")  # doctest: +SKIP
    >>> flowgraph.msg_connect(estimator, "status", window, "status")  # doctest: +SKIP
    >>> window.widget.show()  # doctest: +SKIP
    """

    def __init__(self, role: str, span: float = 4.0) -> None:
        title, span = one_of("role", role, ROLES).title(), number("span", span, 0.1, 600)
        require(QtWidgets.QApplication.instance(), "the testbed window needs a Qt flowgraph")
        super().__init__(span, "bob" if role == "alice" else "alice")

        self.widget, self._plot, self._note = QtWidgets.QGroupBox(title), _EnvelopePlot(span), _label()
        self._note.setWordWrap(True)
        grid, readings = QtWidgets.QGridLayout(self.widget), self._testbed.readings()
        self._values = [_label() for _ in readings]
        for index, (reading, value) in enumerate(zip(readings, self._values)):
            row, column = divmod(index, _COLUMNS)
            grid.addWidget(_label(reading.name), 2 * row, column)
            grid.addWidget(value, 2 * row + 1, column)
            grid.setColumnStretch(column, 1)
        grid.addWidget(self._plot, grid.rowCount(), 0, 1, _COLUMNS)
        grid.setRowStretch(grid.rowCount() - 1, 1)
        grid.addWidget(self._note, grid.rowCount(), 0, 1, _COLUMNS)
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)
        self._refresh()

    def _refresh(self) -> None:
        with self._lock:
            readings, note = self._testbed.readings(), self._testbed.note()
            self._plot.times, self._plot.levels = self._testbed.envelope()
        for reading, value in zip(readings, self._values):
            value.setText(reading.text)
            if (style := "font-size: 16pt;" + (_WARNING if reading.is_bad else "")) != value.styleSheet():
                value.setStyleSheet(style)
        self._note.setText(note)
        self._plot.update()


def _label(text: str = "") -> Any:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)  # a reason may come from the peer
    return label
