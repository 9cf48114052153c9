"""Check that a project is whole."""

from collections.abc import Callable
from functools import partial

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.study.ecg_store import stored_rows
from overread.study.study import Study


def problems(study: Study, progress: Progress = no_progress) -> list[str]:
    """Reads every table and signal against its checksum. Opening has checked the audit chain."""
    project, found = study.project, []
    keys = project.signal_keys()
    checks: list[Callable[[], object]] = [
        *(partial(project.table, name) for name in project.table_names()),
        *(partial(project.signal, key) for key in keys),
    ]
    for number, check in enumerate(checks):
        progress(number / len(checks), "Verifying")
        try:
            check()
        except OverreadError as error:
            found.append(str(error))
    if not found and len(rows := stored_rows(study)):
        lost = {f"{ecg_id}/strip" for ecg_id in rows.index[rows["start_s"].notna()]} - set(keys)
        found += [f"{project.path}: the samples of {key} are missing." for key in sorted(lost)]
    return found
