"""The atrial premature beats of a whole study, as a table."""

from pathlib import Path

from overread.ecg.progress import Progress, no_progress
from overread.formats.table_writer import table_kind, write_table
from overread.study.atrial import APC_COLUMNS, apc_table
from overread.study.study import Study

APC_TABLE = table_kind(APC_COLUMNS)


def write_apc_table(study: Study, path: Path, progress: Progress = no_progress) -> None:
    write_table(path, apc_table(study))
