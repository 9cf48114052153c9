"""What the window shows while no study is open."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from overread_app.state.preferences import recent_projects
from overread_app.widgets.controls import button, column, label, panel, row, tipped
from overread_app.window.studies import Studies


class StartPage(QWidget):
    def __init__(self, studies: Studies) -> None:
        super().__init__()
        self.buttons = [
            button("Open…", "Open a project, a recording or a manifest.", studies.ask_to_open),
            button("New study…", "Start an empty project.", studies.ask_for_new),
            button(
                "Try the demo",
                "Simulate a small trial, analyse it and open it.",
                lambda: studies.open_demo(None),
                primary=True,
            ),
        ]
        self._recent_title = label("Recent projects", "heading")
        self.recent = tipped(QListWidget(), "Click a project to open it.")
        self.recent.setMaximumHeight(190)
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for signal in (self.recent.itemClicked, self.recent.itemActivated):
            signal.connect(lambda item: studies.open_paths([Path(item.text())]))
        content = column(
            label("Overread", "title"),
            label("The ECGs of a drug trial, from the recorder to the result."),
            row(*self.buttons, None),
            label("Or drop recordings, folders or a manifest on this window.", "faint"),
            self._recent_title,
            self.recent,
            label("For research. Not a cleared medical device.", "faint"),
        )
        content.setSpacing(14)
        card = panel(content)
        card.setFixedWidth(560)
        self.setLayout(row(None, column(None, card, None), None))

    def showEvent(self, event: QShowEvent) -> None:
        self.recent.clear()
        for project in recent_projects():
            QListWidgetItem(str(project), self.recent)
        for widget in (self._recent_title, self.recent):
            widget.setVisible(self.recent.count() > 0)
