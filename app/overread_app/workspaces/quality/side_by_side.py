"""Several selected ECGs at once."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollBar, QSizePolicy, QWidget

from overread.ecg.calipers import Calipers
from overread.quality.conditions import Reading
from overread_app.plots.butterfly import Butterfly
from overread_app.plots.paper import EcgPaper
from overread_app.widgets.controls import button, column, label, row, tipped
from overread_app.workspaces.quality.linked import Linked, View, count_text, value_text
from overread_app.workspaces.quality.pickers import Picker
from overread_app.workspaces.quality.previews import Preview, Previews

_FACTS = tuple(map(Reading, ("hr_bpm", "qt_ms", "qtcf_ms", "hf_noise_uv", "lf_noise_uv")))


class _Column(QWidget):
    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self._linked, self.row = linked, 0
        self.name, self.facts = label("", wrap=True), label("", "faint", wrap=True)
        self.facts.setFixedHeight(6 * self.fontMetrics().lineSpacing())
        self.facts.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.paper, self.beat = EcgPaper("6×2"), Butterfly()
        opener = button(
            "Open", "Review the selection from this ECG.", lambda: linked.review(self.row)
        )
        heading = row((self.name, 1), opener)
        self.setLayout(column(heading, (self.paper, 3), (self.beat, 2), self.facts))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def show_ecg(self, row: int, preview: Preview | None) -> None:
        linked, self.row = self._linked, row
        values = (f"{each.title} {value_text(linked.value(row, each), each)}" for each in _FACTS)
        self.name.setText(linked.name_of(row))
        self.facts.setText(facts := f"{', '.join(values)}\n{'. '.join(linked.why(row))}")
        tipped(self.facts, facts)
        self.paper.show_strip(preview.ecg.strip if preview else None)
        self.beat.show_beat(
            *((preview.ecg.median, preview.calipers) if preview else (None, Calipers()))
        )


class SideBySide(View):
    lists_selection = False

    def __init__(self, linked: Linked) -> None:
        super().__init__(linked)
        self._previews = Previews(linked, "quality side by side", self._show)
        self.count = Picker("How many ECGs to show at once.", self.mark, 8)
        self.count.offer({f"{n}": f"{n} at once" for n in (2, 3, 4)}, "3")
        self.bar = tipped(QScrollBar(Qt.Orientation.Horizontal), "Move through the selection.")
        self.bar.valueChanged.connect(self._show)
        self.note = label("", "faint")
        self.columns = [_Column(linked) for _ in range(self.count.count() + 1)]
        ecgs = row(*((each, 1) for each in self.columns))
        ecgs.addStretch(0)
        layout = column(row(self.count, self.note, (self.bar, 1)), (ecgs, 1))
        layout.addStretch(0)
        self.setLayout(layout)

    def draw(self) -> None:
        """All that it shows follows from the selection."""

    def mark(self) -> None:
        self.bar.setRange(0, max(len(self.linked.rows) - int(self.count.key), 0))
        self.bar.setPageStep(int(self.count.key))
        self._show()

    def _show(self) -> None:
        first, total = self.bar.value(), len(self.linked.rows)
        rows = self.linked.rows[first : first + int(self.count.key)].tolist()
        for place, each in enumerate(self.columns):
            each.setVisible(place < len(rows))
        for each, shown, preview in zip(self.columns, rows, self._previews.of(rows), strict=False):
            each.show_ecg(shown, preview)
        self.bar.setEnabled(total > len(rows))
        self.note.setText(
            f"{first + 1} to {first + len(rows)} of {count_text(total)}"
            if rows
            else "Select ECGs in a plot or in the table to compare them here."
        )
