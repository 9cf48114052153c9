"""The window's own actions, and the menu that holds the current workspace's."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QMenuBar

from overread_app.widgets.commands import MENU_GROUP, Command
from overread_app.widgets.controls import empty
from overread_app.widgets.unsaved import unsaved_in_tabs
from overread_app.window.exports import export_commands
from overread_app.window.help import show_about, show_shortcuts
from overread_app.window.tabs import PACKAGES
from overread_app.window.upkeep import upkeep_commands

if TYPE_CHECKING:
    from overread.study import Study
    from overread_app.window.shell import Shell

_MOST_ENTRIES = 24
_UNDO_HELP = "Reverse your last edit in this tab; both stay on record."
_REDO_KEYS = "Ctrl+Shift+Z | Ctrl+Y"


class Menus:
    def __init__(self, shell: "Shell") -> None:
        self._shell, self._need_study = shell, list[QAction]()
        session, studies, bar = shell.session, shell.studies, shell.menuBar()
        file = _menu(bar, "&File")
        self._add(
            file,
            Command("New study…", "Start an empty project.", studies.ask_for_new, "Ctrl+N"),
            Command("Open…", "Open a project, or import files.", studies.ask_to_open, "Ctrl+O"),
            Command("Open the demo", "A simulated trial.", lambda: studies.open_demo(None)),
        )
        file.addSeparator()
        self._sign, self._key = self._add(
            file, shell.packet_bar.sign_command, shell.packet_bar.key_command
        )
        (self._analyse,) = self._add(
            file,
            Command("Analyse", "Analyse all that is new or out of date.", session.analyse, "F5"),
        )
        self._unblinded, exports = list[QAction](), _menu(file, "Export")
        for command, unblinds in export_commands(shell, session):
            (self._unblinded if unblinds else self._need_study).extend(self._add(exports, command))
        methods = Command(
            "Methods…", "Those of this study, and of this release.", shell.show_methods
        )
        self._unblinded += self._add(file, methods)
        self._unblinded += self._add(file, *upkeep_commands(shell, session))
        self._of_a_study = [self._analyse, exports.menuAction(), *exports.actions()]
        """What a packet does not offer."""
        self._of_a_study += self._unblinded
        file.addSeparator()
        self._need_study += self._add(
            file, Command("Close study", "Every edit is already saved.", studies.close, "Ctrl+W")
        )
        self._add(file, Command("Quit", "Every edit is already saved.", shell.close, "Ctrl+Q"))
        self._undo, self._redo = self._add(
            edit := _menu(bar, "&Edit"),
            Command("Undo", _UNDO_HELP, partial(self._step_back, redo=False), "Ctrl+Z"),
            Command("Redo", "Make it again.", partial(self._step_back, redo=True), _REDO_KEYS),
        )
        for action in (self._undo, self._redo):
            action.setAutoRepeat(False)  # Each step is shown before the next is taken back.
        edit.addSeparator()
        self._need_draft = self._add(edit, *shell.tabs.draft_bar.commands)
        self._of_a_study += self._need_draft
        view = _menu(bar, "&View")
        for number, title in enumerate(PACKAGES, 1):
            go = partial(shell.tabs.go_to, title)
            self._need_study += self._add(view, Command(title, "Go there.", go, f"Ctrl+{number}"))
        self._of_a_study += view.actions()
        view.addSeparator()
        self._need_study += self._add(view, shell.alert_bar.command)
        self._of_a_study += self._add(
            view, Command("Navigator", "Show or hide the recordings.", shell.toggle_navigator, "F9")
        )
        self._add(
            view, Command("Light or dark", "Switch the theme.", shell.toggle_theme, "Ctrl+Shift+D")
        )
        self._workspace = _menu(bar, "&Workspace")
        self._workspace.aboutToShow.connect(self._fill_workspace_menu)
        # Left in the menu, a workspace's keys would go on working while it is not on show.
        self._workspace.aboutToHide.connect(
            lambda: QTimer.singleShot(0, shell, self._empty_closed_menu)
        )
        shell.tabs.currentChanged.connect(self.update)
        self._add(
            _menu(bar, "&Help"),
            Command("Keyboard shortcuts", "List every key.", self._list_keys, "F1"),
            Command("Validate Overread…", "Score it on public databases.", self._validate),
            Command("About Overread", "The version and the notices.", lambda: show_about(shell)),
        )
        session.opened.connect(self.update)
        session.changed.connect(self.update)
        session.drafted.connect(self.update)
        self.update()

    def _add(self, menu: QMenu, *commands: Command) -> list[QAction]:
        actions = [command.action(self._shell) for command in commands]
        menu.addActions(actions)
        return actions

    def _validate(self) -> None:
        from overread_app.window.validation import ValidationDialog

        ValidationDialog(self._shell, self._shell.session).ask()

    def update(self) -> None:
        session = self._shell.session
        study = session.study
        is_open_to_change = study is not None and not study.project.locked
        for action in self._of_a_study:
            action.setVisible(not session.has_packet)
        self._key.setVisible(session.has_packet)
        self._sign.setVisible(study is not None and _has_work_to_sign(study))
        _enable([self._analyse, self._sign], is_open_to_change)
        _enable([*self._need_study, self._workspace.menuAction()], study is not None)
        _enable(self._unblinded, study is not None and not session.blinded)
        _enable(self._need_draft, bool(self._shell.tabs.draft_bar.changes()))
        _enable(self._need_draft[:1], self._need_draft[0].isEnabled() and is_open_to_change)
        for action, verb, step in (
            (self._undo, "Undo", study and study.next_undo),
            (self._redo, "Redo", study and study.next_redo),
        ):
            action.setEnabled(bool(step) and is_open_to_change)
            action.setText(f"{verb}: {step.action}".replace("&", "&&") if step else verb)

    def _step_back(self, *, redo: bool) -> None:
        from overread_app.widgets.amending import step_back

        unsaved_in_tabs(self._shell)  # A gesture under way is the last step.
        step_back(self._shell, self._shell.session, redo=redo)

    def _fill_workspace_menu(self) -> None:
        tabs = self._shell.tabs
        workspace = tabs.workspace(tabs.title)
        empty(self._workspace)
        if workspace.body.isVisible():
            _fill(self._workspace, workspace.body.actions())
        else:
            self._workspace.addAction("Nothing is on show").setEnabled(False)

    def _empty_closed_menu(self) -> None:
        if not self._workspace.isVisible():
            empty(self._workspace)

    def _list_keys(self) -> None:
        shell = self._shell
        titles = shell.tabs.titles if shell.session.study else ()
        groups = {title: shell.tabs.workspace(title).body.actions() for title in titles}
        show_shortcuts(shell, {"Everywhere": shell.actions(), **groups})


def _has_work_to_sign(study: "Study") -> bool:
    """Whether it can have any: only a team's reads are signed."""
    from overread.study.team import packets

    return study.is_packet or bool(packets(study))


def _menu(parent: QMenuBar | QMenu, title: str) -> QMenu:
    parent.addMenu(menu := QMenu(title, parent))
    return menu


def _fill(menu: QMenu, actions: list[QAction]) -> None:
    """With a submenu for each group that a workspace names."""
    groups: dict[str, list[QAction]] = {"": []}
    for action in filter(QAction.isVisible, actions):
        groups.setdefault(action.property(MENU_GROUP) or "", []).append(action)
    for title, own in groups.items():
        _fill_short(_menu(menu, title) if title else menu, own)


def _fill_short(menu: QMenu, actions: list[QAction]) -> None:
    """A menu taller than the screen opens under the pointer, where a double click picks from it."""
    menu.addActions(actions[:_MOST_ENTRIES])
    if rest := actions[_MOST_ENTRIES:]:
        _fill_short(_menu(menu, "More"), rest)


def _enable(actions: Iterable[QAction], enabled: bool) -> None:
    for action in actions:
        action.setEnabled(enabled)
