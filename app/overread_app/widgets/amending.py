"""Change the protocol from the window. Once there are results, only by a deliberate step."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from overread.study.amendments import Amendment, amend, foresee, has_results
from overread.study.protocol import PROTOCOL, Protocol, with_sections
from overread_app.state.session import Session
from overread_app.widgets import dialogs

AMEND = "Amend the protocol"
_MOST_LISTED = 12


def change_section(session: Session, section: str, settings: Any) -> None:
    """What a form does with an edit: it is stored at once, until there are results to protect."""
    if (study := session.study) is None:
        return
    if has_results(study):
        session.propose(section, settings)
        if session.draft.sections and (why := study.project.unwritable):
            session.noticed.emit(f"Only tried, and not applied: the study {why}.")
        elif session.draft.sections:
            session.noticed.emit("Not applied yet: press Amend, at the top right, when ready.")
    else:
        session.edit(lambda study: amend(study, replace(study.protocol, **{section: settings})))


def ask_to_amend(
    parent: QWidget,
    session: Session,
    protocol: Protocol,
    source: str = "",
    then: Callable[[], object] = lambda: None,
) -> None:
    """`source` is the reason where none has to be asked for. `then` follows an amendment made."""

    def make(reason: str) -> bool:
        why = f"{reason} ({source})" if reason and source else reason or source
        if made := session.edit(lambda study: amend(study, protocol, why)):
            then()
        return made

    _deliberately(parent, session, protocol, AMEND, make)


def amend_section(parent: QWidget, session: Session, section: str) -> None:
    """With what is being tried there. The other sections' drafts go on waiting."""
    if session.study is not None:
        tried = {section: getattr(session.proposed, section)}
        ask_to_amend(parent, session, replace(session.study.protocol, **tried))


def step_back(parent: QWidget, session: Session, *, redo: bool) -> None:
    """Undo or redo. Where that changes the protocol, it is an amendment like any other."""
    if (study := session.study) is None:
        return
    step, go = (study.next_redo, session.redo) if redo else (study.next_undo, session.undo)
    if not step or not (events := PROTOCOL.events(step)):
        go()
        return
    protocol = with_sections(study.protocol, events[0], undone=not redo)

    def make(reason: str) -> bool:
        if step is (study.next_redo if redo else study.next_undo):
            go(reason)
        return study.protocol == protocol

    title = f"{'Redo' if redo else 'Undo'} an amendment"
    _deliberately(parent, session, protocol, title, make)


def _deliberately(
    parent: QWidget, session: Session, protocol: Protocol, title: str, make: Callable[[str], bool]
) -> None:
    """Say what it makes stale, ask why, `make` it with that reason, and analyse what is stale."""
    if (study := session.study) is None:
        return
    window, before = parent.window(), study.protocol
    if not session.may_write():
        return
    if protocol == before or not has_results(study):
        make("")
        return

    def ask(amendment: Amendment) -> None:
        if session.blinded or study.protocol != before:
            return  # What was foreseen no longer holds.
        reason = dialogs.ask_text(window, title, _question(amendment), verb="Amend")
        if reason and make(reason) and amendment.needs_analysis:
            session.analyse(replace_reads=bool(amendment.reads_at_risk))

    checking = "Checking what this would change"
    session.jobs.start(partial(foresee, study, protocol), ask, key=AMEND, title=checking)


def _question(amendment: Amendment) -> str:
    lines = [f"•  {change}" for change in amendment.changes[:_MOST_LISTED]]
    if (more := len(amendment.changes) - _MOST_LISTED) > 0:
        lines.append(f"•  and {more} more")
    return "\n\n".join(
        [
            "\n".join(["For the whole study, in all arms alike:", *lines]),
            *amendment.effects,
            "The reason, for the audit trail and the report:",
        ]
    )
