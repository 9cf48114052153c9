"""The main window: it holds the parts together and does no work of its own."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QSplitter, QStackedWidget

from overread.ecg.errors import MethodError
from overread_app.state.preferences import recall, remember
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.controls import column, label, panel
from overread_app.widgets.unsaved import may_drop, unsaved_in_tabs
from overread_app.window.alert_bar import AlertBar
from overread_app.window.folder_bar import FolderBar
from overread_app.window.job_bar import JobBar
from overread_app.window.menus import Menus
from overread_app.window.packet_bar import PacketBar
from overread_app.window.problems import report
from overread_app.window.start_page import StartPage
from overread_app.window.studies import Studies
from overread_app.window.tabs import Tabs
from overread_app.window.theme import apply_theme, prefers_dark

if TYPE_CHECKING:
    from overread.study import Study
    from overread_app.window.navigator import Navigator

_NOTICE_MS = 8000
_NAVIGATOR_PX = 215


def _lock_in_words(study: "Study") -> str:
    """Empty for a study that is not locked."""
    from overread.study.signing import lock_in_words

    return lock_in_words(study) if study.project.locked else ""


class Shell(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self._notice = ""
        self._dark = prefers_dark()
        apply_theme(self, self._dark)
        self.session = Session(self)
        self.studies = Studies(self, self.session)
        self.start_page, self.tabs = StartPage(self.studies), Tabs(self.session)
        self.navigator: Navigator | None = None
        self._navigator_wanted = {False: True, True: False}
        """By whether Review is on show, which has its queue and needs the room."""
        self.banner = label("", "banner", wrap=True)
        self.alert_bar, self.packet_bar = AlertBar(self.session), PacketBar(self.session)
        self.folder_bar = FolderBar(self.session)
        self._splitter = QSplitter(childrenCollapsible=False)
        self._splitter.addWidget(self.tabs)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start_page)
        bars = (self.alert_bar, self.packet_bar, self.banner, self.folder_bar)
        parts = column(*bars, (self._splitter, 1))
        self._pages.addWidget(panel(parts))
        parts.setSpacing(0)
        self.setCentralWidget(self._pages)
        self.job_bar = JobBar(self.session)
        self.statusBar().addPermanentWidget(self.job_bar)
        self.job_bar.hide()
        self.lock_state = label("", "warning")
        self.statusBar().addPermanentWidget(self.lock_state)
        self.menus = Menus(self)
        self.session.opened.connect(self._show_study)
        self._blinded = False
        self.session.changed.connect(self._follow_blinding)
        self.session.changed.connect(self._show_title)
        self.session.noticed.connect(self._notify)
        self.tabs.currentChanged.connect(self._follow_tab)
        self.session.room_wanted.connect(lambda: self._want_navigator(False))
        self.session.failed.connect(self._report)
        self.session.stages.reads_endangered.connect(self._ask_to_replace_reads)
        self.setAcceptDrops(True)
        self.resize(1366, 740)
        if geometry := recall("geometry"):
            self.restoreGeometry(geometry)
        self._show_title()

    def _notify(self, text: str) -> None:
        self._notice = text
        self.statusBar().showMessage(text, _NOTICE_MS)

    def event(self, event: QEvent) -> bool:
        """A notice outlasts the tip of whatever the pointer rests on, though not a menu's."""
        is_tip = event.type() == QEvent.Type.StatusTip and not QApplication.activePopupWidget()
        if is_tip and self._notice and self.statusBar().currentMessage() == self._notice:
            return True
        return super().event(event)

    def _show_study(self) -> None:
        study, self._blinded = self.session.study, self.session.blinded
        if self._blinded:
            self._clear_away()  # What another study left could tell too much.
        if study is not None:
            self._show_navigator()
            self.banner.setText(f"Read-only: this project {study.project.read_only}.")
            self.banner.setVisible(bool(study.project.read_only))
        self.tabs.rebuild()
        self._pages.setCurrentIndex(int(study is not None))
        self._show_title()

    def _show_navigator(self) -> None:
        if self.navigator is None:
            from overread_app.window.navigator import Navigator

            self.navigator = Navigator(self.session)
            self._splitter.insertWidget(0, self.navigator)
            self._splitter.setStretchFactor(1, 1)
            self._splitter.setSizes([_NAVIGATOR_PX, self.width() - _NAVIGATOR_PX])
        self._follow_tab()
        self.navigator.refresh()

    def _follow_tab(self) -> None:
        if self.navigator is not None:
            wanted = self._navigator_wanted[self.tabs.title == "Review"]
            self.navigator.setVisible(wanted and not self._blinded)

    def _want_navigator(self, wanted: bool) -> None:
        self._navigator_wanted[self.tabs.title == "Review"] = wanted
        self._follow_tab()

    def _follow_blinding(self) -> None:
        """Nothing that was on show before is left, not even in a hidden tab."""
        if self._blinded != self.session.blinded:
            self._clear_away()
            self.session.jobs.drop_quiet()
            self._show_study()

    def _clear_away(self) -> None:
        for dialog in self.findChildren(QDialog):
            dialog.close()
        self.statusBar().clearMessage()

    def _show_title(self) -> None:
        study = self.session.study
        name = study and (study.protocol.title or study.project.path.name)
        # A project is often named after its first recording.
        name = "Blinded" if self.session.blinded else name
        name = f"Packet of {study.user}" if study and study.is_packet else name
        lock = _lock_in_words(study) if study else ""
        parts = [name, "Locked" if lock else "", "Overread"]
        self.setWindowTitle(" – ".join(part for part in parts if part))
        self.lock_state.setText(lock)
        self.lock_state.setVisible(bool(lock))

    def _report(self, error: BaseException) -> None:
        if isinstance(error, MethodError) and not self.session.blinded:
            # Later, since the gesture that failed may still hold background commits back.
            QTimer.singleShot(0, self, lambda: self._offer_move(error))
        else:
            report(self, error, self.session.blinded)

    def _offer_move(self, error: MethodError) -> None:
        cause = f"{error.cause[0].upper()}{error.cause[1:]}."
        if dialogs.confirm(self, cause, "Move to newer methods…"):
            self.show_methods()

    def show_methods(self) -> None:
        from overread_app.window.methods import show_methods

        show_methods(self, self.session, self.studies)

    def _ask_to_replace_reads(self, warning: str) -> None:
        if dialogs.confirm(self, warning, "Extract again"):
            self.session.analyse(replace_reads=True)

    def toggle_navigator(self) -> None:
        if self.navigator is not None:
            self._want_navigator(not self.navigator.isVisible())

    def toggle_theme(self) -> None:
        if not may_drop(self, unsaved_in_tabs(self), "Drop them and switch"):
            return
        self._dark = not self._dark
        remember("theme", "dark" if self._dark else "light")
        apply_theme(self, self._dark)
        self.session.jobs.drop_quiet()
        self.tabs.rebuild(same_places=True)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        urls = event.mimeData().urls()
        self.studies.open_paths([Path(url.toLocalFile()) for url in urls if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        remember("geometry", self.saveGeometry())
        event.setAccepted(self.studies.close())
