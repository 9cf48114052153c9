"""The buckets' counts, and review of the worst ECGs."""

from functools import partial

import numpy as np
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QToolButton

from overread.quality.values import worst_share
from overread.study.quality import bucket_counts
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import label, row, tipped
from overread_app.widgets.field import Field
from overread_app.workspaces.quality.linked import Linked, View, count_text
from overread_app.workspaces.quality.pickers import MetricPicker, typed_number

_MOST_BUCKETS_IN_FULL = 3


class BucketBar(View):
    def __init__(self, linked: Linked, review_worst: QAction) -> None:
        super().__init__(linked)
        self.setContentsMargins(0, 0, 0, 0)
        self.buttons: list[QToolButton] = []
        self._row = row()
        self.percent = tipped(Field("5").narrowed(4), "The share of the ECGs, in %.")
        self.percent.returnPressed.connect(review_worst.trigger)
        self.picker = MetricPicker(linked, "risk")
        worst = (tool_button(review_worst), self.percent, label("% by"), self.picker)
        self.setLayout(row(self._row, None, *worst))

    def draw(self) -> None:
        linked, counts = self.linked, bucket_counts(self.linked.study).to_dict("records")
        self.picker.offer_leads()
        while len(self.buttons) < len(counts):
            made = QToolButton(autoRaise=True)
            made.setMinimumWidth(40)
            made.clicked.connect(partial(self._pick, len(self.buttons)))
            self.buttons.append(made)
            self._row.addWidget(made)
        for place, made in enumerate(self.buttons):
            made.setVisible(place < len(counts))
        for made, each in zip(self.buttons, counts, strict=False):
            name = each["bucket"]
            share = f" ({each['share_pct']:.0f} %)" * (len(counts) <= _MOST_BUCKETS_IN_FULL)
            made.setText(f"{linked.badge(name)} {each['ecgs']:,}{share}".replace("&", "&&"))
            if (style := f"QToolButton {{ color: {linked.ink(name)}; }}") != made.styleSheet():
                made.setStyleSheet(style)
            tipped(
                made,
                f"{name}: {linked.settings.duty(name)}. {each['read']:,} of "
                f"{count_text(each['ecgs'])} read. Click to select them.",
            )

    def _pick(self, place: int) -> None:
        linked, name = self.linked, self.linked.settings.buckets[place]
        rows = np.flatnonzero(linked.table["bucket"] == name)
        linked.choose(linked.worst_first(rows), f"Bucket: {name}", self)

    def review_worst(self) -> None:
        linked, reading = self.linked, self.picker.reading
        percent = typed_number(self.percent.text())
        if not 0 < percent <= 100:
            linked.session.noticed.emit("Type a share of the ECGs, above 0 and up to 100 %.")
        elif not len(rows := worst_share(linked.values(reading), reading, percent)):
            linked.session.noticed.emit(f"No ECG has a value of {reading.title}.")
        else:
            linked.choose(rows, f"Worst {percent:g} % by {reading.title}", self, reading)
            linked.review()
