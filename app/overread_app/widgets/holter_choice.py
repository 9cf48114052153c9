"""The Holter that a one-recording workspace shows."""

from functools import partial

from overread.study import Study
from overread.study.recordings import HOLTER, excluded_recordings, recording_table, recording_titles
from overread_app.state.session import Session
from overread_app.state.stages import ANALYSIS
from overread_app.widgets.commands import Command
from overread_app.widgets.workspace import NothingToShow


def analysed_holter(session: Session, study: Study, *, even_excluded: bool = False) -> str:
    """The selected recording. Raises NothingToShow unless it is a Holter that has beats."""
    table = recording_table(study)
    holters = table.index[table["kind"] == HOLTER]
    if not len(holters):
        raise NothingToShow(
            "This study has no Holter recordings",
            "Drop ISHNE, WFDB or EDF files on the window. Resting ECGs are in Quality and Review.",
        )
    first = partial(session.select, recording_id=holters[0])
    if session.selection.recording_id not in table.index:
        first()
    key = str(session.selection.recording_id)
    if key not in holters:
        raise NothingToShow(
            f"{recording_titles(study)[key]} is a resting ECG",
            "This tab is for Holters. Pick one on the left, or see this ECG in Review.",
            Command("Go to the first Holter", "Select it, in every tab.", first),
        )
    if not even_excluded and (why := excluded_recordings(study).get(key)):
        advice = f"{why[0].upper()}{why[1:]}\nThe Study tab can reinstate it."
        raise NothingToShow(f"{recording_titles(study)[key]} is excluded", advice)
    if table.at[key, "beats_digest"]:
        return key
    if session.jobs.is_running(ANALYSIS):
        raise NothingToShow("Analysing…", "This recording will show here when it is done.")
    raise NothingToShow(
        "This recording is not analysed yet",
        table.at[key, "error"] or "Analysis labels its beats and extracts its strips.",
        Command("Analyse", "Analyse all that is new or out of date.", session.analyse),
    )
