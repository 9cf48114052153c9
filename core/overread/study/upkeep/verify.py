"""Check that a project is whole."""

import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.ecg.workers import core_count
from overread.project import waveforms
from overread.project.file import Project
from overread.project.signals import decoded
from overread.study.ecgs import HELD, stored_rows
from overread.study.packet import READ_MEDIAN
from overread.study.reading import READS, summary_is_true, was_worked_on
from overread.study.recordings import (
    HOLTER,
    IMPORTS,
    MANIFEST,
    PACKING,
    fingerprint,
    kept_options,
    linked_path,
    open_source,
    recording_table,
)
from overread.study.results import TRIAL
from overread.study.signing import Signature, checked_lock, signature_problems, signatures
from overread.study.signing import fingerprint as key_fingerprint
from overread.study.study import Study
from overread.study.team import packet_problems, packet_signatures

_SAMPLES_A_CHECK = 1 << 20
_SIGNALS_A_CHECK = 256
_MOST_THREADS = 4
"""More would only wait for the GIL."""


def problems(study: Study, progress: Progress = no_progress) -> list[str]:
    """What is wrong with a project, in sentences. It reads everything against its checksum."""
    project = study.project
    try:
        project.check_links()
        project.check_log()
        checks: list[Callable[[], object]] = [
            *(partial(project.table, name) for name in project.table_names()),
            *(partial(project.signal, key) for key in _unproven(project, part(progress, 0, 0.8))),
            *_waveform_checks(study),
        ]
    except OverreadError as error:
        return [str(error)]
    found = []
    for number, check in enumerate(checks):
        progress(0.8 + 0.2 * number / len(checks), "Verifying")
        try:
            check()
        except OverreadError as error:
            found.append(str(error))
    lost = [] if found else [*_missing_parts(study), *_missing_entries(study)]
    lost += [] if found else signing_problems(study)
    found += [f"{project.path}: is damaged: {what}. Restore it from a backup." for what in lost]
    return list(dict.fromkeys(found))


def _unproven(project: Project, progress: Progress) -> list[str]:
    """Decodes the coded signals on every core. Gives the keys of the plain and of the damaged."""

    def failing(keys: Sequence[str]) -> list[str]:
        try:
            coded = project.coded_signals(keys)
        except OverreadError:
            return list(keys)
        return [key for key in keys if key not in coded or decoded(*coded[key]) is None]

    keys, found = project.signal_keys(), []
    batches = [keys[at : at + _SIGNALS_A_CHECK] for at in range(0, len(keys), _SIGNALS_A_CHECK)]
    executor = ThreadPoolExecutor(min(core_count(), _MOST_THREADS))
    try:
        for number, own in enumerate(executor.map(failing, batches)):
            progress(number / len(batches), "Verifying")
            found += own
    finally:
        executor.shutdown(cancel_futures=True)
    return found


def signing_problems(study: Study) -> list[str]:
    """What is wrong with the study's signatures and with those of its readers' packets."""
    return [*signature_problems(study), *packet_problems(study)]


def all_signatures(study: Study) -> list[Signature]:
    """The study's own and those of its readers' packets, oldest first."""
    return sorted([*signatures(study), *packet_signatures(study)], key=lambda each: each.time_utc)


def lock_problems(study: Study, fingerprints: Sequence[str] = ()) -> list[str]:
    """Empty only if a lock holds, and one of these keys made it, where any are given."""

    def digits(text: str) -> str:
        return "".join(filter(str.isalnum, text)).upper()

    path, lock = study.project.path, checked_lock(study)
    if lock is None:
        return [f"{path}: is not locked. If it should be, restore it from a backup."]
    name, used = lock.signature.name, key_fingerprint(lock.signature.key)
    if fingerprints and digits(used) not in map(digits, fingerprints):
        return [f"{path}: was locked by another key: {used}, in the name of {name}."]
    return []


def absent_holters(study: Study) -> list[str]:
    """The links that lead nowhere. The project is whole without them."""
    table, path = recording_table(study), study.project.path
    return [
        link
        for key, link in table.loc[table["kind"] == HOLTER, "file"].items()
        if not linked_path(link, path).exists() and study.project.waveform(key) is None
    ]


def _waveform_checks(study: Study) -> Iterator[Callable[[], object]]:
    absent = absent_holters(study)
    for row in recording_table(study).itertuples():
        if packed := study.project.waveform(row.recording_id):
            for first in range(0, packed.n_samples, _SAMPLES_A_CHECK):
                yield partial(Recording.read, packed, first, first + _SAMPLES_A_CHECK)
        elif row.kind == HOLTER and row.file not in absent:
            path = linked_path(row.file, study.project.path)
            # Without the size and time, so that every byte is read.
            check, options = "/" + row.file_check.partition("/")[2], kept_options(row._asdict())
            yield partial(open_source, path, row.fingerprint, check, options=options)


def _missing_parts(study: Study) -> Iterator[str]:
    """What one part of the project says that another part should hold."""
    project, recordings, rows = study.project, recording_table(study), stored_rows(study)
    names, keys = set(project.table_names()), set(project.signal_keys())
    for key in sorted(set(IMPORTS.keys(study.log)) - set(recordings.index)):
        yield f"recording {key} is missing"
    if len(project.table(MANIFEST)) != len(recordings):
        yield "the manifest does not match the recordings"
    for key, imported in recordings["fingerprint"].items():
        if (packed := project.waveform(key)) and fingerprint(packed) != imported:
            yield f"the packed samples of {key} are not those that were imported"
    for key in recordings.index[recordings["beats_digest"] != ""]:
        if not {f"beats/{key}", f"episodes/{key}"} <= names:
            yield f"the beats of {key} are missing"
    if rows.empty and (recordings["ecgs_digest"] != "").any():
        yield "the table of ECGs is missing"
    for ecg_id in sorted(set(READS.keys(study.log)) - set(rows.index)):
        yield f"{ecg_id} was read, but is missing"
    for ecg_id in rows.index[rows["start_s"].notna()] if len(rows) else ():
        if not {f"{ecg_id}/strip", f"{ecg_id}/beats"} <= keys:
            yield f"the samples of {ecg_id} are missing"
    if not summary_is_true(study):
        yield "the summary of the reads does not match the audit log"


def _missing_entries(study: Study) -> Iterator[str]:
    """What shows that the audit log was emptied or cut short, even with its chain made whole."""
    if unlogged := list(_unlogged(study)):
        more = f" and {len(unlogged) - 1} more" if unlogged[1:] else ""
        yield f"the audit log was emptied or cut short: it lacks {unlogged[0]}{more}"
    elif count := study.project.entries_cut_off():
        yield f"the audit log was cut short: the file holds entries that it lacks ({count})"


def _unlogged(study: Study) -> Iterator[str]:
    """The steps that the tables imply, and the log lacks."""
    project, log, rows = study.project, study.project.log, stored_rows(study)
    imports = IMPORTS.all(log)
    for key, of_file in recording_table(study)["fingerprint"].items():
        # A packet's ECGs come from its study, and it is not told from which files.
        if imports.get(key, {}).get("fingerprint") != of_file and not study.is_packet:
            yield f"the import of {key}"
    if len(project.table(waveforms.LISTING)) and not PACKING.of(log):
        yield "the packing of its Holters"
    if len(rows):
        kept_for_a_read = ~rows["current"] | (rows.get(HELD, 0) == 1)
        for ecg_id in sorted(rows.index[kept_for_a_read]):
            if not was_worked_on(study, ecg_id):
                yield f"the read of {ecg_id}"
    # These are stored a commit ahead of their entries, so they are used only for want of a count.
    if not project.counts_its_log:
        named = " ".join(json.dumps(entry.new) for entry in log.entries())
        for key in project.signal_keys():
            if READ_MEDIAN in key and key not in named:
                yield f"the read of {key.partition('/')[0]}"
        for name in project.table_names():
            if name.startswith(f"{TRIAL}/") and name not in named:
                yield "the opening of a table"
