"""Write the validation report: a page to read, and tables of its figures and records."""

import html
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from overread.ecg.progress import Progress, no_progress
from overread.ecg.words import counted, listed
from overread.formats.output import Kind, guard, head_of, replacing_together
from overread.formats.table_writer import table_kind, write_rows
from overread.validation import development, provenance
from overread.validation.catalogue import DATABASES, PHYSIONET_CREDIT
from overread.validation.development import LEARNT_FROM, Standing
from overread.validation.parts import TITLES, Part
from overread.validation.scoring import Figure, Scores, chosen_parts, score

PAGE, FIGURES, RECORDS = "validation.html", "figures.csv", "records.csv"
_FIGURE_COLUMNS = (*Figure._fields, "release")
_RECORD_COLUMNS = ("database", "record", "in_development", "sha256", "failure")
_OPENING = '<!DOCTYPE html>\n<meta charset="utf-8">\n<meta name="generator" content="Overread">\n'
_KINDS = {
    PAGE: Kind(
        "validation report", (".html",), lambda at: head_of(at).startswith(_OPENING.encode())
    ),
    FIGURES: table_kind(_FIGURE_COLUMNS),
    RECORDS: table_kind(_RECORD_COLUMNS),
}
_STYLE = (
    "body {font: 15px sans-serif; max-width: 72em; margin: 2em auto; padding: 0 1em} "
    "table {border-collapse: collapse; margin: 1em 0} th {text-align: left} "
    "td, th {border-bottom: 1px solid #ccc; padding: 3px 10px; vertical-align: top} "
    ".number {text-align: right} .long {overflow-wrap: anywhere}"
)
_MEANINGS = {
    Standing.UNSEEN: "The subject had no part in training or tuning what is scored. These figures "
    "are the best guide to new recordings.",
    Standing.LEFT_OUT: "No network that measures the record learnt from it: where an ensemble did, "
    "only its one member that never saw the record is used. But methods and limits were chosen "
    "with these records in view, so new recordings may do worse.",
    Standing.UNKNOWN: "The record was not used under this name. But rdb is drawn from Chapman's "
    "ECGs, so some of these were trained on under the other name.",
    Standing.TRAINED: "The networks or limits learnt from this subject. These figures show that "
    "the installation works, and overstate the accuracy on new recordings.",
}


def validate(
    data: Path, out: Path, parts: Sequence[str] = (), progress: Progress = no_progress
) -> Scores:
    """Score these parts, or all, and write `PAGE`, `FIGURES` and `RECORDS` in the folder `out`."""

    def earlier() -> list[Path]:
        for name, kind in _KINDS.items():
            guard(out / name, kind)
        return [out / name for name in _KINDS if (out / name).exists()]

    chosen = chosen_parts(parts)
    earlier()
    # Entered first, so that a folder which cannot be written is refused before the long work.
    with replacing_together(out, earlier) as drafts:
        scores = score(data, chosen, progress)
        (drafts / PAGE).write_bytes("\n".join(_page(scores)).encode(errors="replace"))
        release = provenance.release()["Overread"]
        write_rows(drafts / FIGURES, _FIGURE_COLUMNS, [(*each, release) for each in scores.figures])
        write_rows(drafts / RECORDS, _RECORD_COLUMNS, _record_rows(scores))
    return scores


def not_scored(scores: Scores, part: Part | None = None) -> str:
    """A sentence on the databases that one part, or any, had to do without; or nothing."""
    lacking = (
        f"{database} ({why})" if part or why == "absent" else f"{database} for {name} ({why})"
        for (name, database), why in scores.absent.items()
        if part is None or name == part.name
    )
    unique = list(dict.fromkeys(lacking))
    return f"Not scored: {listed(unique, len(unique))}." if unique else ""


def _record_rows(scores: Scores) -> Iterator[Sequence[str]]:
    for database, scored in scores.databases.items():
        developed = set(development.names(database))
        for name, digest in scored.digests.items():
            failure = scored.failures[name].cause if name in scored.failures else ""
            yield database, name, "yes" if name in developed else "no", digest, failure


def _tag(name: str, text: object) -> str:
    return f"<{name}>{html.escape(str(text))}</{name}>"


def _cell(value: object) -> str:
    if isinstance(value, int):
        return f'<td class="number">{value:,}</td>'
    if isinstance(value, float):
        return f'<td class="number">{"–" if math.isnan(value) else f"{value:z,.2f}"}</td>'
    is_digest = len(text := str(value)) == 64
    return f'<td class="long">{html.escape(text)}</td>' if is_digest else _tag("td", text)


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["".join(_tag("th", each) for each in header), *("".join(map(_cell, r)) for r in rows)]
    return "\n".join(["<table>", *(f"<tr>{line}</tr>" for line in lines), "</table>"])


def _shown(name: str, value: float) -> float:
    """A figure without a unit in its name is a count."""
    is_count = not name.endswith(("_pct", "_ms", "_min", "_day", "hours", "slope"))
    return round(value) if is_count and not math.isnan(value) else value


def _part(scores: Scores, part: Part) -> Iterator[str]:
    yield _tag("h2", part.title)
    yield _tag("p", part.about)
    for standing in Standing:
        own = [f for f in scores.figures if (f.part, f.standing) == (part.name, standing.value)]
        if not own:
            continue
        names = list(dict.fromkeys(each.figure for each in own))
        has_items = len({each.item for each in own}) > 1 or part.name in ("intervals", "findings")
        rows = []
        for _, figures in groupby(own, lambda each: (each.database, each.item)):
            first, *_ = group = list(figures)
            values = {each.figure: each.value for each in group}
            about = [first.database, first.records, first.failed, *[first.item] * has_items]
            rows.append([*about, *(_shown(name, values.get(name, math.nan)) for name in names)])
        yield _tag("h3", f"Records: {standing.value}")
        header = ["Database", "Records", "Failed", *["Of"] * has_items]
        yield _table([*header, *(TITLES[name] for name in names)], rows)
    if sentence := not_scored(scores, part):
        yield _tag("p", sentence)


def _databases(scores: Scores) -> Iterator[str]:
    yield _tag("h2", "Databases")
    yield _tag(
        "p",
        f"All but rdb come from {PHYSIONET_CREDIT}. {RECORDS} names every record, with the SHA-256 "
        "of its files. Two reports with the same digest were made from the same records and "
        "references. Development records are those with which Overread was trained or tuned.",
    )
    rows = []
    for name, scored in scores.databases.items():
        developed, about = development.names(name), DATABASES[name]
        here = f"{sum(each in scored.digests for each in developed):,} of {len(developed):,}"
        credit = f"{about.title.partition(',')[0]} ({about.credit}; {about.licence})"
        rows.append((name, credit, len(scored.digests), here, scored.digest))
    yield _table(["Folder", "Database", "Records", "Development records here", "Digest"], rows)


def _page(scores: Scores) -> Iterator[str]:
    release = provenance.release()
    title = f"Validation of Overread {release['Overread']}"
    yield f"{_OPENING}{_tag('title', title)}\n<style>{_STYLE}</style>\n{_tag('h1', title)}"
    yield _tag(
        "p",
        "This release was scored on public databases, with its default settings. It is for "
        f"research, and is not a cleared medical device. {FIGURES} holds the same figures. A dash "
        "is a figure that these records cannot give.",
    )
    failed = sum(len(each.failures) for each in scores.databases.values())
    outcome = "No record failed."
    if failed:
        outcome = f"{counted(failed, 'record')} could not be analysed. Each counts as a miss, "
        outcome += "unless its reference cannot be read to say what was missed."
    yield _tag("p", f"{outcome} {not_scored(scores)}")
    yield _tag("p", "Figures are kept apart by what their records are to the networks.")
    yield _table(["Records", "Meaning"], [(each.value, _MEANINGS[each]) for each in Standing])
    for part in scores.parts:
        yield from _part(scores, part)
    if scores.errors:
        yield _tag("h2", "Failures")
        files = [Path(*Path(each.path or "").parts[-2:]).as_posix() for each in scores.errors]
        causes = [each.cause for each in scores.errors]
        yield _table(["File", "Cause"], zip(files, causes, strict=True))
    yield from _databases(scores)
    yield _tag("h2", "Release and system")
    yield _table(["", "Version"], release.items())
    yield _table(["Method", "Version"], provenance.methods().items())
    weights = provenance.weights().items()
    yield _table(
        ["Weights", "SHA-256", "Learnt from the development records of"],
        [(name, digest, ", ".join(LEARNT_FROM.get(name, ()))) for name, digest in weights],
    )
