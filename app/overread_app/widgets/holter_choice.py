"""The Holter that a one-recording workspace shows."""

from overread.study.recordings import HOLTER, recording_table
from overread.study.study import Study
from overread_app.state.session import ANALYSIS, Session
from overread_app.widgets.commands import Command
from overread_app.widgets.workspace import NothingToShow


def analysed_holter(session: Session, study: Study) -> str:
    """The selected Holter, or else the first. Raises NothingToShow until it has beats."""
    table = recording_table(study)
    holters = table.index[table["kind"] == HOLTER]
    if not len(holters):
        raise NothingToShow(
            "This study has no Holter recordings",
            "Drop ISHNE, WFDB or EDF files on the window. Resting ECGs are in Quality and Review.",
        )
    selected = session.selection.recording_id
    key = str(selected if selected in holters else holters[0])
    if table.at[key, "beats_stamp"]:
        return key
    if session.jobs.is_running(ANALYSIS):
        raise NothingToShow("Analysing…", "This recording will show here when it is done.")
    raise NothingToShow(
        "This recording is not analysed yet",
        table.at[key, "error"] or "Analysis labels its beats and extracts its strips.",
        Command("Analyse", "Analyse all that is new or out of date.", session.analyse),
    )
