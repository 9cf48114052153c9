"""The trends and example strips of the Holter report."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from overread.ecg.arrays import Floats, runs
from overread.ecg.beats import ASYSTOLE, ATRIAL_KINDS, RHYTHM_TITLES, VF, VT, Beats
from overread.ecg.recording import Recording
from overread.holter.events import Ectopy, Events
from overread.holter.summary import Summary
from overread.holter.trends import Landmarks
from overread_app.plots.base import translucent
from overread_app.plots.landmarks import LandmarkPainter
from overread_app.plots.rhythm_marks import clock_ticks, paint_beats, paint_clock, rhythm_leads
from overread_app.plots.sheet import FOOTER_MM, HEADER_MM, MARGIN_MM, Sheet
from overread_app.reports.document import INK, MM, font, pen
from overread_app.reports.holter_words import episode_text, longest_run, run_text, when

_AXIS_MM, _CLOCK_MM = 9.0, 4.5
_MOST_CLOCK_LABELS = 12
_LEAD_MM, _BAND_MM = 18.0, 3.0
_WHOLE_EPISODE_S = 12.0
"""A strip has room for an episode of this length; of a longer one it shows the start."""
_ROUND_STEPS = [digit * 10**power for power in range(4) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class _Axes:
    box: QRectF
    duration_s: float
    low: float
    high: float

    def x(self, time_s: float) -> float:
        return self.box.left() + time_s / self.duration_s * self.box.width()

    def y(self, value: float) -> float:
        return self.box.bottom() - (value - self.low) / (self.high - self.low) * self.box.height()

    def points(self, times_s: Floats, values: Floats) -> list[QPointF]:
        pairs = zip(times_s.tolist(), values.tolist(), strict=True)
        return [QPointF(self.x(time_s), self.y(value)) for time_s, value in pairs]


def _axes(
    painter: QPainter, rect: QRectF, marks: Landmarks, low: float, high: float, *, named: bool
) -> _Axes:
    """Draws the frame, with round limits that hold these values."""
    box = rect.adjusted(_AXIS_MM * MM, 1.5 * MM, -5 * MM, -_CLOCK_MM * MM)
    most = max(box.height() / (6 * MM), 2)
    step = next((each for each in _ROUND_STEPS if (high - low) / each <= most), _ROUND_STEPS[-1])
    low, high = step * np.floor(low / step), step * np.ceil(high / step)
    axes = _Axes(box, marks.duration_s, low, high + named * 0.12 * (high - low))
    painter.setFont(font(7))
    for value in np.arange(low, high + step / 2, step).tolist():
        y = axes.y(value)
        painter.setPen(pen(INK.border, 0.1))
        painter.drawLine(QLineF(box.left(), y, box.right(), y))
        painter.setPen(QColor(INK.faint))
        beside = QRectF(rect.left(), y - 2 * MM, (_AXIS_MM - 1) * MM, 4 * MM)
        painter.drawText(
            beside, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, f"{value:g}"
        )
    least_step_s = marks.duration_s / _MOST_CLOCK_LABELS
    for time_s, text in clock_ticks(marks.start, 0, marks.duration_s, least_step_s):
        x = axes.x(time_s)
        painter.setPen(pen(INK.faint, 0.1))
        painter.drawLine(QLineF(x, box.bottom(), x, box.bottom() + MM))
        under = QRectF(x - 10 * MM, box.bottom() + MM, 20 * MM, 3.5 * MM)
        painter.drawText(under, Qt.AlignmentFlag.AlignCenter, text)
    LandmarkPainter(marks, INK, 0.15 * MM).paint(painter, box, 0, marks.duration_s, named=named)
    return axes


def draw_rate(summary: Summary, painter: QPainter, rect: QRectF) -> None:
    trend = summary.trend
    low, high = np.fmin(trend.min_bpm, trend.mean_bpm), np.fmax(trend.max_bpm, trend.mean_bpm)
    limits = np.fmin.reduce(low, initial=60), np.fmax.reduce(high, initial=100)
    axes = _axes(painter, rect, summary.marks, *limits, named=True)
    for first, stop in runs(np.isfinite(trend.mean_bpm)):
        # Out to the edges, so that a stretch between two gaps has a width.
        times_s = np.r_[trend.edges_s[first], trend.time_s[first:stop], trend.edges_s[stop]]
        least, mean, most = (
            axes.points(times_s, np.pad(values[first:stop], 1, "edge"))
            for values in (low, trend.mean_bpm, high)
        )
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(translucent(INK.accent, 60))
        painter.drawPolygon(least + most[::-1])
        painter.setPen(pen(INK.accent))
        painter.drawPolyline(mean)


def draw_ectopy(summary: Summary, ventricular: bool, painter: QPainter, rect: QRectF) -> None:
    trend = summary.trend
    counts = trend.ventricular if ventricular else trend.supraventricular
    axes = _axes(painter, rect, summary.marks, 0, max(counts.max(), 2), named=False)
    for number in np.flatnonzero(counts):
        left, right = map(axes.x, trend.edges_s[number : number + 2].tolist())
        top = axes.y(counts[number])
        bar = QRectF(left, top, max(right - left, 0.2 * MM), axes.box.bottom() - top)
        painter.fillRect(bar, QColor(INK.bad if ventricular else INK.accent))


@dataclass(frozen=True)
class Example:
    caption: str
    start_s: float
    end_s: float
    """What the strip should hold, as far as it has room."""


def _ectopic_examples(name: str, found: Ectopy) -> Iterator[Example]:
    def example(events: Events, number: int, caption: str) -> Example:
        return Example(caption, events.start_s[number], events.end_s[number])

    if len(found.runs):
        longest, fastest = longest_run(found.runs), int(found.runs.bpm.argmax())
        for number, which in {fastest: "Fastest", longest: "Longest"}.items():
            yield example(found.runs, number, f"{which} {name} run: {run_text(found.runs, number)}")
    if len(found.bigeminy):
        number = int(found.bigeminy.beats.argmax())
        caption = f"Longest {name} bigeminy: {found.bigeminy.beats[number]:,} ectopic beats"
        yield example(found.bigeminy, number, caption)
    for kind, events in (("couplet", found.couplets), ("single", found.singles)):
        if len(events):
            yield example(events, len(events) // 2, f"A {name} {kind}")


def _episode_examples(summary: Summary, kinds: Iterable[str]) -> Iterator[Example]:
    for kind in kinds:
        if len(events := summary.episodes[kind]):
            number = int(events.duration_s.argmax())
            start_s, end_s = events.start_s[number], events.end_s[number]
            caption = f"longest {RHYTHM_TITLES[kind]}: {episode_text(events, number)}"
            if end_s - start_s > _WHOLE_EPISODE_S:
                yield Example(f"Start of the {caption}", start_s, start_s)
            else:
                yield Example(f"The {caption}", start_s, end_s)


def examples(summary: Summary) -> Iterator[Example]:
    """The gravest first."""
    yield from _episode_examples(summary, (VF, VT, ASYSTOLE))
    for name, rate in (("Lowest", summary.lowest), ("Highest", summary.highest)):
        if rate:
            yield Example(f"{name} rate: {rate.bpm:.0f} bpm", rate.time_s, rate.time_s)
    for name, pauses in (("pause", summary.pauses), ("doubtful pause", summary.doubtful_pauses)):
        if len(pauses):
            number = pauses.duration_s.argmax()
            caption = f"Longest {name}: {pauses.duration_s[number]:.2f} s"
            yield Example(caption, pauses.start_s[number], pauses.end_s[number])
    yield from _episode_examples(summary, ATRIAL_KINDS)
    yield from _ectopic_examples("ventricular", summary.ventricular)
    yield from _ectopic_examples("supraventricular", summary.supraventricular)


def strip_height_mm(recording: Recording) -> float:
    return HEADER_MM + FOOTER_MM + _LEAD_MM * max(len(rhythm_leads(recording.leads)[:2]), 1.3)


def caption(example: Example, marks: Landmarks) -> str:
    return f"{example.caption}, at {when(marks, example.start_s)}"


def _runs_off(sheet: Sheet, signal_uv: Floats) -> bool:
    for panel, lead_uv in zip(sheet.panels, signal_uv, strict=True):
        if len(known := lead_uv[np.isfinite(lead_uv)]):
            y = panel.zero_y - (known - np.median(known)) * sheet.px_per_uv
            if y.min() < sheet.rect.top() or y.max() > sheet.rect.bottom():
                return True
    return False


def draw_strip(
    recording: Recording,
    beats: Beats,
    marks: Landmarks,
    example: Example,
    painter: QPainter,
    rect: QRectF,
) -> None:
    """At 25 mm/s and 10 mm/mV, or half of either where the event would not fit."""
    rows, fs = rhythm_leads(recording.leads)[:2], recording.fs
    room_mm, event_s = rect.width() / MM - MARGIN_MM, example.end_s - example.start_s
    mm_per_s = 25.0 if (event_s + 1) * 25 <= room_mm else 12.5
    duration_s = room_mm / mm_per_s
    start_s = example.start_s - max((duration_s - event_s) / 2, 0.5 + (event_s > duration_s))
    first = round(max(min(start_s, recording.duration_s - duration_s), 0) * fs)
    signal = recording.read(first, first + round(duration_s * fs) + 1, rows)
    leads = [recording.leads[row] for row in rows]
    sheet = Sheet(rect, MM, leads, first / fs, duration_s, "12×1", mm_per_s)
    if _runs_off(sheet, signal):
        sheet = replace(sheet, mm_per_mv=sheet.mm_per_mv / 2)
    painter.setFont(font(7))
    sheet.paint(painter, signal, fs, INK)
    # Episodes are a band above the clock, which leaves the paper clear.
    band = rect.adjusted(MARGIN_MM * MM, 0, 0, -(FOOTER_MM - 1.5) * MM)
    band.setTop(band.bottom() - _BAND_MM * MM)
    episodes = Landmarks(marks.start, marks.duration_s, episodes=marks.episodes)
    LandmarkPainter(episodes, INK, 0.15 * MM).paint(
        painter, band, sheet.start_s, sheet.start_s + duration_s, named=True
    )
    paint_beats(painter, sheet, beats, INK)
    paint_clock(painter, sheet, marks, INK)
