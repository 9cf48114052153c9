"""What a study keeps of a file as it is imported."""

import sys

from overread.ecg.progress import Progress
from overread.ecg.recording import LONGEST_RESTING_S, Recording
from overread.formats.csv_options import CsvOptions
from overread.project.audit import Change
from overread.study.recordings import (
    CSV_COLUMNS,
    HOLTER,
    IMPORTS,
    LEAD_SEPARATOR,
    RESTING,
    RecordingRow,
    file_check,
    fingerprint,
)


def file_facts(
    recording: Recording, link: str, options: CsvOptions, progress: Progress
) -> RecordingRow:
    """Its row of the table of recordings, before any analysis."""
    return {
        "recording_id": "",
        "file": link,
        "fingerprint": fingerprint(recording),
        "format": recording.format,
        "kind": RESTING if recording.duration_s <= LONGEST_RESTING_S else HOLTER,
        "leads": sys.intern(LEAD_SEPARATOR.join(recording.leads)),
        "fs": recording.fs,
        "duration_s": recording.duration_s,
        "start": recording.start.isoformat() if recording.start else "",
        "warnings": " ".join(recording.warnings),
        "file_check": file_check(recording, progress),
        "beats_digest": "",
        "ecgs_digest": "",
        "error": "",
        **option_facts(options),
    }


def option_facts(options: CsvOptions) -> RecordingRow:
    return {"csv_unit": options.unit, "csv_rate_hz": options.rate}


def logged_facts(facts: RecordingRow, key: str, *names: str) -> list[Change]:
    """For the audit trail: those named, and the unit and rate where they were given."""
    return [
        IMPORTS.change(name, value, key)
        for name, value in facts.items()
        if value and name in (*names, *CSV_COLUMNS)
    ]
