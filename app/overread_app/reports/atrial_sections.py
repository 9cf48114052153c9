"""A recording's AF and APCs, ready to show. The Atrial workspace and the reports share these."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pandas as pd

from overread.atrial import likeness
from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.beats import Beats
from overread.ecg.times import clock_text
from overread.ecg.words import counted
from overread.study.atrial import CONFIRMED, DOUBTFUL, REJECTED, UNREAD, Atria
from overread_app.plots.apc_waves import Gallery, Matrix
from overread_app.plots.chart import Chart, Series, Style
from overread_app.reports.holter_words import length
from overread_app.reports.sections import Listing
from overread_app.widgets.controls import number_text

GROUPS = {"Triggering": True, "Non-triggering": False}
METHOD = (
    "An APC is what remains of a beat when the mean of the five clean sinus complexes before it is "
    "taken away. Rejected ones are left out, and so are doubtful ones until they are confirmed. "
    "Prematurity is the time from the last sinus P wave to the APC, over the sinus cycle. Pairs "
    "share their APCs, so correlations have no p-value."
)


def hundredths(value: float) -> str:
    return number_text(value, 2)


@dataclass(frozen=True, eq=False)
class AtrialView:
    atria: Atria
    beats: Beats
    start: datetime | None

    @cached_property
    def counted(self) -> pd.DataFrame:
        table = self.atria.apcs.table
        return table[table["counted"]]

    @cached_property
    def _triggering(self) -> Mask:
        return np.asarray(self.counted["triggering"], bool)

    @cached_property
    def compared(self) -> Ints:
        """The rows of the matrix: by group, then by family."""
        rows = self.counted.iloc[likeness.compared_rows(self._triggering)]
        order = rows.assign(last=rows["family"] == likeness.NO_FAMILY, later=~rows["triggering"])
        return np.asarray(order.sort_values(["later", "last", "family"], kind="stable").index, int)

    @cached_property
    def _compared_triggering(self) -> Mask:
        return np.asarray(self.counted.loc[self.compared, "triggering"], bool)

    @cached_property
    def correlations(self) -> Floats:
        return likeness.correlations(self.atria.apcs.waves_uv[self.compared])

    def summary(self) -> str:
        found, status = self.atria.apcs, self.atria.apcs.table["status"].value_counts()
        kinds = [
            f"{status[n]:,} {n}" for n in (CONFIRMED, UNREAD, DOUBTFUL, REJECTED) if n in status
        ]
        return (
            f"{counted(len(self.atria.episodes), 'episode')} of AF; "
            f"{counted(len(found.table), 'APC')} in {length(found.searched_s)} searched"
            + (f": {', '.join(kinds)}." if kinds else ".")
        )

    def gallery(self) -> Gallery:
        found, rows = self.atria.apcs, self.counted
        waves_uv = found.waves_uv[rows.index]
        return Gallery(waves_uv, found.leads, rows["family"].to_numpy(), self._triggering)

    def matrix(self, lead: str = likeness.ALL_LEADS) -> Matrix:
        number = (likeness.ALL_LEADS, *self.atria.apcs.leads).index(lead)
        return Matrix(self.correlations[number], int(self._compared_triggering.sum()))

    def episodes(self) -> Listing:
        times_s, rows = self.beats.time_s[self.beats.label != "X"], []
        for each in self.atria.episodes:
            own_s = times_s[slice(*np.searchsorted(times_s, [each.start_s, each.end_s]))]
            bpm = 60 / np.diff(own_s).mean() if len(own_s) > 1 else np.nan
            triggers = (self._triggering & (self.counted["onset_s"] == each.start_s)).sum()
            rows.append(
                (
                    clock_text(self.start, each.start_s),
                    length(each.end_s - each.start_s),
                    bpm,
                    triggers,
                )
            )
        titles = {"onset": "Onset", "length": "Length", "bpm": "bpm", "triggers": "Triggers"}
        return Listing("Episodes of AF", pd.DataFrame(rows, columns=list(titles)), titles)

    def by_correlation(self) -> Listing:
        leads = self.atria.apcs.leads
        table = likeness.group_correlations(self.correlations, self._compared_triggering, leads)
        formats = dict.fromkeys(table.columns[1:], hundredths)
        titles = {"index": "Mean correlation", "pairs": "Pairs"} | {name: name for name in formats}
        return Listing("Likeness", table.reset_index(), titles, formats)

    def by_prematurity(self) -> Listing:
        rows = []
        for name, triggering in GROUPS.items():
            own = self.counted[self._triggering == triggering]
            index, blocked = own["prematurity"], (~own["conducted"]).sum()
            rows.append((name, len(own), blocked, index.mean(), index.std(), index.median()))
        titles = {"group": "Prematurity", "n": "APCs", "blocked": "Blocked"}
        numbers = {"mean": "Mean", "sd": "SD", "median": "Median"}
        frame = pd.DataFrame(rows, columns=[*titles, *numbers])
        return Listing("Timing", frame, titles | numbers, dict.fromkeys(numbers, hundredths))

    def charts(self) -> list[Chart]:
        pairs = likeness.pairs_by_group(self._compared_triggering)
        alike = [
            _cumulative(name, self.correlations[0][pairs[name]], n) for n, name in enumerate(pairs)
        ]
        early = [
            _cumulative(name, self.counted["prematurity"][self._triggering == own].to_numpy(), n)
            for n, (name, own) in enumerate(GROUPS.items())
        ]
        return [
            Chart("Likeness", "Correlation, all leads", "% of pairs, up to", alike),
            Chart("Timing", "Prematurity index", "% of APCs, up to", early),
        ]


def _cumulative(name: str, values: Floats, shade: int) -> Series:
    steps = np.sort(values)[likeness.spread_over(np.arange(len(values)), 100)]
    percent = np.linspace(0, 100, len(steps) + 1).repeat(2)[1:-1]
    return Series(name if len(values) else "", steps.repeat(2), percent, Style.LINE, shade)
