"""From an older format to today's.

An older project is read as it is. Its first change migrates it in the same commit, so a kill
leaves either the old file or the new one, and a project that is only looked at never changes.

    Format 2 counts the log's entries in the root's attributes.
    Format 3 renames the columns below, and may hold an index of the log.
    Format 4 codes new signals. Those that are there stay as they are, and so does their index,
    since a lock has signed it.
"""

from overread.project.tables import Columns

_DIGEST = {"stamp": "digest"}
_RENAMED = {
    "recordings": {
        "beats_stamp": "beats_digest",
        "ecgs_stamp": "ecgs_digest",
        "seal": "file_check",
    },
    "bin_runs": _DIGEST,
    "apc_searches": _DIGEST,
    "qtci_fits": _DIGEST,
    "trends": _DIGEST,
}
"""By table, or by group of tables."""


def is_migrated(table: str) -> bool:
    """Whether an older format stores this table otherwise than today's."""
    return table.partition("/")[0] in _RENAMED


def migrated(table: str, columns: Columns) -> Columns:
    """The columns of a table of any format, as today's has them."""
    names = _RENAMED.get(table.partition("/")[0], {})
    return {names.get(name, name): values for name, values in columns.items()}
