"""The strips of the window on show, as a table."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from overread.ecg.times import clock_text
from overread.extract.strips import OK
from overread.study import Study
from overread.study.reading import ecg_table
from overread_app.plots.colours import colours
from overread_app.widgets.table import FrameTable
from overread_app.workspaces.extraction.preview import Preview

_MEASURING = "…"
_ROWS_ON_SHOW = 3


class StripTable(FrameTable):
    def __init__(self, study: Study) -> None:
        super().__init__(
            "RRs, RRo and RRh are in ms. Error is the one to expect of QTcF, and noise is the "
            "paper's score: the lower, the better. A stored strip has the study's QTcF, with any "
            "correction. Double-click one to review it."
        )
        self._study = study
        self.ecg_ids: dict[int, str] = {}
        """Of the rows whose strips are stored."""
        self.horizontalHeader().setSortIndicatorShown(False)
        self.setSizePolicy(self.sizePolicy().Policy.Ignored, self.sizePolicy().Policy.Fixed)
        self.verticalHeader().setDefaultSectionSize(row_px := self.fontMetrics().height() + 4)
        self.horizontalHeader().setFixedHeight(row_px + 2)
        self.setFixedHeight((_ROWS_ON_SHOW + 1) * row_px + 6)

    def _stored(self, key: str) -> dict[tuple[float, float], dict[str, Any]]:
        """A recording's ECGs by time point and start. Too slow to look up at every drag."""
        study = self._study

        def build() -> dict[tuple[float, float], dict[str, Any]]:
            ecgs = ecg_table(study)
            own = ecgs.loc[ecgs["recording_id"] == key].dropna(subset="start_s")
            return {(row["time_point_s"], row["start_s"]): row for row in own.to_dict("records")}

        return study.cached("stored strips", build, (study.project.revision, key))

    def show_strips(
        self, key: str, preview: Preview, qtcf_ms: Mapping[float, float]
    ) -> list[float]:
        """`qtcf_ms` is by a strip's start. Gives the starts of those that still want measuring."""
        stored, point_s = self._stored(key), preview.request.point.at_s
        offered, score = preview.offered, preview.score
        length_s, rows, wanting_s = preview.request.settings.duration_s, [], []
        self.ecg_ids = {}
        for number, strip in enumerate(preview.strips):
            cells: dict[str, Any] = dict.fromkeys(
                ("rrs_ms", "rro_ms", "rrh_ms", "qtcf_ms"), math.nan
            )
            cells |= {name: value for name, value in vars(strip).items() if value is not None}
            own = offered.start_s == strip.start_s
            cells["score"] = next(iter(score.values[own]), math.nan)
            cells["start"], notes = "–", [strip.status] * (strip.status != OK)
            if strip.start_s is not None:
                cells["start"] = clock_text(preview.start, strip.start_s)
                ecg = stored.get((point_s, strip.start_s))
                if ecg and abs(ecg["duration_s"] - length_s) < 0.01:
                    self.ecg_ids[number], cells["qtcf_ms"] = ecg["ecg_id"], ecg["qtcf_ms"]
                    notes += [ecg["status"], ecg["bucket"]]
                else:
                    cells["qtcf_ms"] = qtcf_ms.get(strip.start_s, _MEASURING)
                    wanting_s += [strip.start_s] * (strip.start_s not in qtcf_ms)
                    notes.append("preview")
            rows.append(cells | {"state": ", ".join(filter(None, notes))})
        titles = {"replicate": "Strip", "start": "Start"}
        titles |= {"rrs_ms": "RRs", "rro_ms": "RRo", "rrh_ms": "RRh"}
        if not preview.request.settings.fixed:
            titles["score"] = score.title
        titles |= {"qtcf_ms": "QTcF (ms)", "state": "Status"}
        inks = {"state": lambda text: colours().bad if text.endswith("low") else None}
        self.show_frame(pd.DataFrame(rows), titles, {"score": 1}, inks)
        return wanting_s
