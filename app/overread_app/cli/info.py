import json
from pathlib import Path
from typing import Annotated

import typer


def info(
    file: Annotated[Path, typer.Argument(help="An ECG file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a file's format, start, leads, rate, length, stored measurements and warnings."""
    from overread.formats.reader import read

    recording = read(file)
    facts = {
        "format": recording.format,
        "start": recording.start.isoformat() if recording.start else None,
        "leads": list(recording.leads),
        "fs": recording.fs,
        "n_samples": recording.n_samples,
        "duration_s": recording.duration_s,
        "identifiers": dict(recording.identifiers),
        "measurements": dict(recording.stored.measurements),
        "warnings": list(recording.warnings),
    }
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    for name, value in facts.items():
        items = [f"{k} {v}" for k, v in value.items()] if isinstance(value, dict) else value
        print(f"{name:13}{(', '.join(items) if isinstance(items, list) else items) or '-'}")
