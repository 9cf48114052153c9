"""Exclude the ECG on show, or its recording or subject; or reinstate them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from overread.study.recordings import ECG, RECORDING, SUBJECT, excluded
from overread_app.widgets.excluding import ask_to_exclude, ask_to_reinstate
from overread_app.workspaces.review.desk import Desk


def exclusion_entries(parent: QWidget, desk: Desk) -> dict[str, Callable[[], object]]:
    """A menu's texts, with what each does. None of them names anything that would unblind."""
    row, entries = desk.row, dict[str, Callable[[], object]]()
    keys = {ECG: row.name, RECORDING: row["recording_id"], SUBJECT: row["subject"]}

    def exclude(level: str, named: str) -> None:
        following = desk.queue.next_unread(desk.study, row.name)
        if ask_to_exclude(parent.window(), desk.session, level, [keys[level]], named):
            desk.catch_up()
            if following and desk.queue.place(following) is not None:
                desk.go_to(following)
            else:
                desk.advance()

    for level, key in keys.items():
        named = "this ECG" if level == ECG else f"this ECG's {level}"
        if key in excluded(desk.study, level):
            back = partial(ask_to_reinstate, parent.window(), desk.session, level, key, named)
            entries[f"Reinstate {named}"] = back
        elif key:
            entries[f"Exclude {named}"] = partial(exclude, level, named)
    return entries
