"""A window on both ends' envelopes, their joint runs and a meter's figures."""

from __future__ import annotations

from typing import Any

import numpy as np
import pmt
from PyQt5 import QtCore, QtWidgets

# isort: split
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg  # takes the Qt that is imported already

from ..errors import both_ends, positive, require, whole
from ..report.live.dashboard import Dashboard, readings
from ..stream.quantize import envelope
from ._support.base import Block, common_length, log, sample_type

_REFRESH_MS = 400  # a drawing takes about a tenth of that
_CAPTION = "KGR is the key generation rate. A raw rate is not a secret rate."
_LONGEST_SPAN = 100_000  # samples: a hundred to a pixel


class dashboard_window(Block):
    """Shades the joint runs on the two envelopes, and shows a meter's figures beside the prediction.

    The inputs are Alice's samples, Bob's, and the joint label of a `run_detector` whose `min_run` is 1.
    Connect a `kgr_meter`'s "stats" to the port of that name; it also brings the thresholds. The window
    sees both ends, so it is an instrument, and its rates are raw.

    Args:
        span: The number of samples in view.
        mean_power: That of the inputs, noise included: one value, or (Alice, Bob).
        input_type: "complex" for IQ, "float" for envelopes, or None for no streams and no envelope plot.

    Attributes:
        widget: The Qt widget, for the flowgraph's layout. It needs a QApplication.

    >>> window = dashboard_window(span=1000)  # doctest: +SKIP
    >>> flowgraph.msg_connect(meter, "stats", window, "stats")  # doctest: +SKIP
    >>> window.widget.show()  # doctest: +SKIP
    """

    def __init__(self, span: int = 1000, mean_power: Any = 1.0, input_type: str | None = "complex") -> None:
        require(QtWidgets.QApplication.instance(), "the dashboard window needs a Qt flowgraph")
        super().__init__([sample_type(input_type)] * 2 + [np.int16] if input_type else None, None)
        self._recent = np.empty((3, 0), np.float32)  # Alice, Bob and the joint label
        self._message: Any = None
        self._configure(span=span, mean_power=mean_power)
        self.message_port_register_in(pmt.intern("stats"))
        self.set_msg_handler(pmt.intern("stats"), self._on_stats)

        self._dashboard = Dashboard(with_envelopes=bool(input_type))
        self.widget, self._canvas = QtWidgets.QWidget(), FigureCanvasQTAgg(self._dashboard.figure)
        self._canvas.setMinimumSize(self._canvas.sizeHint())
        self._table, self._hold = QtWidgets.QLabel(), QtWidgets.QCheckBox("Hold the picture")
        grid = QtWidgets.QGridLayout(self.widget)
        grid.addWidget(self._canvas, 0, 0, 1, 2)
        grid.addWidget(self._table, 1, 0)
        grid.addWidget(self._hold, 1, 1, QtCore.Qt.AlignmentFlag.AlignTop)
        grid.setRowStretch(0, 1)
        grid.setColumnStretch(0, 1)
        self._table.setText("Waiting for the meter's stats")
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(_REFRESH_MS)

    def _apply(self, **settings: Any) -> None:
        span = whole("span", settings["span"], 2, _LONGEST_SPAN)
        powers = [[positive("mean power", end)] for end in both_ends("mean power", settings["mean_power"])]
        with self._lock:
            self._span, self._rms = span, np.sqrt(powers)

    def set_span(self, span: int) -> bool:
        return self._change(span=span)

    def set_mean_power(self, mean_power: Any) -> bool:
        return self._change(mean_power=mean_power)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count = common_length(input_items)
        with self._lock:
            alice, bob, joint = (port[:count][-self._span :] for port in input_items)
            fresh = np.array([envelope(alice), envelope(bob), joint], np.float32)
            self._recent = np.hstack([self._recent, fresh])[:, -self._span :]
        self.consume_each(count)
        return 0

    def _on_stats(self, message: Any) -> None:
        self._message = message  # most are replaced before they are drawn, so it is read only then

    def _refresh(self) -> None:
        message = self._message
        if message is None or self._hold.isChecked():
            return
        try:
            stats = pmt.to_python(message)
            table = _table(stats)
        except (KeyError, TypeError, ValueError):  # one that escaped would abort the Qt program
            log.error("dashboard_window ignores a message: connect a KGR meter's stats to it")
            self._message = None
            return
        with self._lock:
            ends, joint = self._recent[:2] / self._rms, self._recent[2]
        if len(joint):
            self._dashboard.show_envelopes(ends, joint, stats["theory"]["thresholds"])
        self._dashboard.show_means(stats)
        self._table.setText(table)
        self._canvas.draw_idle()


def _table(stats: Any) -> str:
    title = f"<b>Over {stats['cumulative']['samples']:,} samples</b>"
    rows = {title: ("<b>measured</b>", "<b>predicted</b>"), **readings(stats)}
    cell = "<td align=right width=110>{}</td>".format
    lines = "".join(f"<tr><td>{name}</td>{''.join(map(cell, pair))}</tr>" for name, pair in rows.items())
    return f"<table cellspacing=3>{lines}</table>{_CAPTION}"
