"""Digests of what a packet holds, by which its study knows it to be unchanged."""

import hashlib
from collections.abc import Iterable

from overread.project import log_index
from overread.project.heap import CHUNK_BYTES
from overread.project.signals import INDEX_TABLE
from overread.study.packet import READ_MEDIAN
from overread.study.signing import canonical
from overread.study.study import SUMMARIES, Study
from overread.study.team.records import Issued


def _digest(value: object) -> str:
    return hashlib.sha256(canonical(value)).hexdigest()


def _contents(packet: Study) -> str:
    """Of all but what reading adds. Each table is checked against its checksums on the way."""
    project, index = packet.project, packet.project.signal_index()
    stored = {name: project.stored(name) for name in project.table_names()}
    tables = {
        name: [(key, values.dtype.str, own.checksums[key]) for key, values in own.columns.items()]
        for name, own in stored.items()
        if name not in (INDEX_TABLE, *log_index.TABLES, *SUMMARIES)
    }
    extents = {key: index.extent(key) for key in index.keys() if READ_MEDIAN not in key}  # noqa: SIM118
    # A packet that went out in format 3 was digested without the last field.
    as_issued = {key: e[:-1] if e and not e.coded_bytes else e for key, e in extents.items()}
    return _digest([tables, as_issued])


def issued_contents(packet: Study) -> Issued:
    """Of a packet that has just been written."""
    offsets, sizes = packet.project.signal_index().spans()
    # The last chunk is left out, since a reader's own medians go on from there.
    chunks = int((offsets + sizes).max()) // CHUNK_BYTES
    samples = packet.project.samples_digest(chunks)
    return Issued(len(packet.log), packet.log.head.decode(), _contents(packet), chunks, samples)


def has_issued_contents(packet: Study, issued: Issued) -> bool:
    """Raises ProjectError where a table or a signal does not match its own checksum."""
    if _contents(packet) != issued.contents:
        return False
    project, index = packet.project, packet.project.signal_index()
    # Where the digest differs, reading each signal says which was changed.
    is_same = project.samples_digest(issued.chunks) == issued.samples
    offsets, sizes = index.spans()
    unchecked = (offsets + sizes > issued.chunks * CHUNK_BYTES * is_same) | (sizes == 0)
    for key in index.stored.columns["key"][unchecked].tolist():
        project.signal(key.decode())
    return True


def signals_digest(checksums: Iterable[tuple[str, str]]) -> str:
    """Of signals' keys in a packet, with their checksums."""
    return _digest(sorted(checksums))
