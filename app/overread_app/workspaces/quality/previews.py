"""The samples of the ECGs in view, fetched off the GUI thread."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from overread.ecg.calipers import Calipers
from overread.ecg.progress import Progress
from overread.study.ecgs import StoredEcg
from overread.study.reading import final_calipers, reviewed_ecg
from overread_app.workspaces.quality.linked import Linked

_KEPT = 60


class Preview(NamedTuple):
    ecg: StoredEcg
    calipers: Calipers


class Previews:
    def __init__(self, linked: Linked, key: str, arrived: Callable[[], object]) -> None:
        self._linked, self._key, self._arrived = linked, key, arrived
        self._table: pd.DataFrame | None = None
        self._known: dict[int, Preview | None] = {}
        self._asked: list[int] = []

    def of(self, rows: Sequence[int]) -> list[Preview | None]:
        """None for those not yet here; `arrived` is called when they are."""
        study, table = self._linked.study, self._linked.table
        if table is not self._table:
            self._table, self._known, self._asked = table, {}, []
        wanted = [row for row in rows if row not in self._known]

        def fetch(progress: Progress) -> dict[int, Preview | None]:
            found = {}
            for row in wanted:
                progress(0, "")
                ecg = reviewed_ecg(study, table.index[row])
                found[row] = Preview(ecg, final_calipers(study, ecg)) if ecg else None
            return found

        def take(found: dict[int, Preview | None]) -> None:
            if table is self._table:
                older = [item for item in self._known.items() if item[0] not in rows][-_KEPT:]
                in_view = {row: self._known[row] for row in rows if row in self._known}
                self._known, self._asked = dict(older) | in_view | found, []
                self._arrived()

        if wanted and wanted != self._asked:
            self._asked = wanted
            self._linked.session.jobs.start(fetch, take, key=self._key)
        return [self._known.get(row) for row in rows]
