"""The Quality tab."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QPlainTextEdit, QSizePolicy, QTabWidget, QWidget

from overread.study import Step, Study
from overread.study.quality import follow_calipers, unfollowed
from overread_app.state.session import Session
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import column, label, panel, row, split, tipped
from overread_app.widgets.workspace import NothingToShow, Workspace
from overread_app.workspaces.quality.boxes import BoxPlots
from overread_app.workspaces.quality.bucket_bar import BucketBar
from overread_app.workspaces.quality.budget import Budget
from overread_app.workspaces.quality.effect import Effect
from overread_app.workspaces.quality.histogram import Histogram
from overread_app.workspaces.quality.linked import Linked, View, count_text, share_text
from overread_app.workspaces.quality.rules import Rules
from overread_app.workspaces.quality.scatter import Scatter
from overread_app.workspaces.quality.side_by_side import SideBySide
from overread_app.workspaces.quality.sites import Sites
from overread_app.workspaces.quality.table import Table
from overread_app.workspaces.quality.thumbnails import Thumbnails

VIEWS: dict[str, type[View]] = {
    "Histogram": Histogram,
    "Box plots": BoxPlots,
    "Scatter": Scatter,
    "Table": Table,
    "Side by side": SideBySide,
    "Rules": Rules,
    "Sites": Sites,
    "Effect of review": Effect,
    "Budget": Budget,
}
_FOLLOWING = "follow calipers"


class QualityWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self.linked = Linked(session, study, self.invalidate)
        self._review_listed = review = self.command(
            "Review selected",
            "Open the selected ECGs as a queue, or without a selection the worst, as listed.",
            self._review,
            "Return | Enter",
        )
        worst = self.command(
            "Review the worst",
            "Open this share of the ECGs as a queue, the worst first.",
            lambda: self.bar.review_worst(),
            "Ctrl+R",
        )
        self._assign_listed = self.command(
            "Assign these…", "Share the listed ECGs out among readers, in Team.", self._assign
        )
        clear = self.command("Select none", "Clear the selection.", self.linked.clear, "Escape")
        self.bar: BucketBar = BucketBar(self.linked, worst)
        self.pages, self._views = QTabWidget(), dict[str, View]()
        for number, title in enumerate(VIEWS):
            self.pages.addTab(panel(column()), title)
            go = partial(self.pages.setCurrentIndex, number)
            action = self.command(title, f"Show this view: {title}.", go, f"Alt+{number + 1}")
            self.pages.setTabToolTip(number, action.toolTip())
        self.pages.currentChanged.connect(self._turn)
        self.selected = label()
        self.selected.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.thumbnails = Thumbnails(self.linked)
        self.thumbnails.moved.connect(self._explain)
        self.why = tipped(QPlainTextEdit(readOnly=True), "Why the framed ECG is in its bucket.")
        self.why.setFixedWidth(250)
        self._listing: QWidget = panel(row((self.thumbnails, 1), self.why))
        parts = split((self.pages, 5), (self._listing, 2), vertical=True)
        footer = row((self.selected, 1), *map(tool_button, (clear, self._assign_listed, review)))
        self.body.setLayout(column(self.bar, (parts, 1), footer))

    def view(self, title: str) -> View:
        """Built on first use."""
        if title not in self._views:
            self._views[title] = VIEWS[title](self.linked)
            page = self.pages.widget(list(VIEWS).index(title))
            if page and (layout := page.layout()):
                layout.addWidget(self._views[title])
        return self._views[title]

    def show_step(self, step: Step) -> None:
        if self.pages.tabText(self.pages.currentIndex()) != "Budget":
            self.pages.setCurrentIndex(list(VIEWS).index("Rules"))

    def _turn(self) -> None:
        self.invalidate()
        self.catch_up()

    def refresh(self) -> None:
        linked, jobs = self.linked, self.session.jobs
        linked.catch_up()
        if not linked.recorded.any():
            raise NothingToShow(
                "No ECG has been measured yet",
                "Import resting ECGs, or Holters with time points in the protocol, then analyse.",
                Command(
                    "Analyse", "Analyse all that is new or out of date (F5).", self.session.analyse
                ),
            )
        if unfollowed(self.study) and not jobs.is_running(_FOLLOWING):
            jobs.start(
                partial(follow_calipers, self.study), lambda _: self.invalidate(), key=_FOLLOWING
            )
        view = self.view(self.pages.tabText(self.pages.currentIndex()))
        for each in (self.bar, view):
            each.catch_up()
        if not linked.has_selection:
            self._list_worst(view)
        self._listing.setVisible(view.lists_selection)
        self.thumbnails.catch_up()
        self._explain()
        self._say_what_is_listed()

    def _list_worst(self, view: View) -> None:
        worst, before = view.worst(), self.linked.worst.rows
        if not view.lists_selection:
            worst = worst._replace(rows=before[:0])
        # The same array keeps the thumbnails where the user has scrolled them.
        same = np.array_equal(worst.rows, before)
        self.linked.worst = worst._replace(rows=before) if same else worst

    def _say_what_is_listed(self) -> None:
        linked = self.linked
        rows, title, _ = linked.listed
        if linked.has_selection:
            share = 100 * len(rows) / linked.recorded.sum()
            told = f"{count_text(len(rows))} selected ({share:.1f} %): {title}"
        elif len(rows):
            told = f"Nothing is selected. {share_text(len(rows), linked)} listed: {title}"
        else:
            told = "Nothing is selected."
        self.selected.setText(told)
        self._assign_listed.setEnabled(len(rows) > 0 and not self.study.project.unwritable)
        lists_worst = len(rows) and not linked.has_selection
        self._review_listed.setIconText("Review these" if lists_worst else "Review selected")

    def _explain(self) -> None:
        row = self.thumbnails.current_row
        self.why.setVisible(row is not None)
        if row is not None:
            self.why.setPlainText("\n".join([self.linked.name_of(row), *self.linked.why(row)]))

    def _assign(self) -> None:
        self.session.assign(self.linked.table.index[self.linked.listed.rows].tolist())

    def _review(self) -> None:
        self.linked.review(self.thumbnails.current_row)
