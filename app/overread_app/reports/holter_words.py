"""A Holter's summary in words, the same in the window and in the report."""

import math

import numpy as np

from overread.ecg.beats import AF, ASYSTOLE, FLUTTER, RHYTHM_TITLES, VF, VT
from overread.ecg.times import clock_at, clock_text, moment_text
from overread.ecg.words import counted
from overread.holter.cycles import PAUSE_S
from overread.holter.events import Ectopy, Events
from overread.holter.summary import FAST_BPM, SLOW_BPM, Rate, Summary, percent
from overread.holter.trends import Landmarks
from overread_app.plots.landmarks import EPISODE_NAMES
from overread_app.widgets.controls import ABSENT, number_text

Facts = list[tuple[str, str]]
LONG_PAUSE_S = 3.0
SUSTAINED_S = 30.0
"""VT that lasts this long is sustained, by the usual definition."""
_DAY_S = 86400
_NONE = "None found"


def when(marks: Landmarks, time_s: float) -> str:
    """With the date, where the clock alone could mean two moments."""
    clock = clock_text(marks.start, time_s)
    if marks.start is None or marks.duration_s <= _DAY_S:
        return clock
    return moment_text(clock_at(marks.start, time_s))


def length(seconds: float) -> str:
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    if round(seconds) < 3600:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))


def quantity(value: float, unit: str, decimals: int = 0) -> str:
    return f"{number_text(value, decimals)} {unit}".strip() if math.isfinite(value) else ABSENT


def share(value_pct: float) -> str:
    """A little is never shown as none, nor nearly all as all."""
    if 0 < value_pct < 0.1:
        return "< 0.1 %"
    return "> 99.9 %" if 99.9 < value_pct < 100 - 1e-9 else quantity(value_pct, "%", 1)


def run_text(runs: Events, number: int) -> str:
    return f"{runs.beats[number]:,} beats at {runs.bpm[number]:.0f} bpm"


def _longest(summary: Summary, events: Events, *, exact: bool = False) -> str:
    if not len(events):
        return ABSENT
    number = events.duration_s.argmax()
    seconds = float(events.duration_s[number])
    lasting = f"{seconds:.2f} s" if exact else length(seconds)
    return f"{lasting}, {when(summary.marks, events.start_s[number])}"


def _recording(summary: Summary) -> Facts:
    marks, labels = summary.marks, summary.cycles.label
    analysable = share(percent(summary.analysable_s, marks.duration_s))
    facts = [
        ("Start", moment_text(marks.start) if marks.start else "Not recorded"),
        ("Length", length(marks.duration_s)),
        ("Analysable", f"{length(summary.analysable_s)} ({analysable})"),
        ("Unreadable spans", f"{len(summary.cycles.unreadable):,}"),
        ("Beats", f"{len(labels):,}"),
        ("Paced or unknown", f"{(labels == 'Q').sum():,}"),
    ]
    return facts + ([] if marks.dose_s is None else [("Dose", when(marks, marks.dose_s))])


def _rate(summary: Summary) -> Facts:
    def extreme(rate: Rate | None) -> str:
        return f"{rate.bpm:.0f} bpm, {when(summary.marks, rate.time_s)}" if rate else ABSENT

    return [
        ("Mean", quantity(summary.mean_bpm, "bpm")),
        ("Lowest", extreme(summary.lowest)),
        ("Highest", extreme(summary.highest)),
        (f"Under {SLOW_BPM} bpm", share(summary.slow_pct)),
        (f"Over {FAST_BPM} bpm", share(summary.fast_pct)),
    ]


def longest_run(runs: Events) -> int:
    """The fastest of those with most beats."""
    return int(np.lexsort((runs.bpm, runs.beats))[-1])


def _ectopy(summary: Summary, ectopy: Ectopy) -> Facts:
    runs, of_all = ectopy.runs, share(percent(ectopy.beats, len(summary.cycles.label)))

    def with_beats(events: Events) -> str:
        return f"{len(events):,} ({events.beats.sum():,} beats)" if len(events) else "0"

    def run(number: int) -> str:
        return f"{run_text(runs, number)}, {when(summary.marks, runs.start_s[number])}"

    return [
        ("Beats", f"{ectopy.beats:,} ({of_all})"),
        ("Singles", f"{len(ectopy.singles):,}"),
        ("Couplets", f"{len(ectopy.couplets):,}"),
        ("Runs", with_beats(runs)),
        ("Longest run", run(longest_run(runs)) if len(runs) else ABSENT),
        ("Fastest run", run(int(runs.bpm.argmax())) if len(runs) else ABSENT),
        ("Bigeminy", with_beats(ectopy.bigeminy)),
        ("Trigeminy", with_beats(ectopy.trigeminy)),
    ]


def _ventricular(summary: Summary) -> Facts:
    facts = _ectopy(summary, summary.ventricular)
    if fusion := int((summary.cycles.label == "F").sum()):
        facts.insert(1, ("Of which fusion", f"{fusion:,}"))
    return facts


def _pauses(summary: Summary) -> Facts:
    pauses, doubtful = summary.pauses, len(summary.doubtful_pauses)
    return [
        (f"{PAUSE_S:g} s or more", f"{len(pauses):,}"),
        (f"{LONG_PAUSE_S:g} s or more", f"{(pauses.duration_s.round(6) >= LONG_PAUSE_S).sum():,}"),
        ("Longest", _longest(summary, pauses, exact=True)),
        *([("Doubtful", f"{doubtful:,} more, with artefact")] if doubtful else []),
    ]


def _atrial(summary: Summary, kind: str) -> Facts:
    burden, total_s = share(summary.burden_pct(kind)), float(summary.hourly_s(kind).sum())
    return [
        ("Episodes", f"{len(summary.episodes[kind]):,}"),
        ("Burden", f"{burden} ({length(total_s)})" if total_s else burden),
        ("Longest", _longest(summary, summary.episodes[kind])),
    ]


def episode_text(events: Events, number: int) -> str:
    """Its length, and for VT its beats and rate."""
    lasting = length(events.duration_s[number])
    return f"{run_text(events, number)} ({lasting})" if events.beats[number] else lasting


def _dangerous(summary: Summary) -> Facts:
    facts = []
    for kind in (VF, VT, ASYSTOLE):
        events, name = summary.episodes[kind], RHYTHM_TITLES[kind]
        count = counted(len(events), "episode") if len(events) else _NONE
        if kind == VT and (sustained := (events.duration_s >= SUSTAINED_S).sum()):
            count += f" ({sustained:,} of {SUSTAINED_S:g} s or more)"
        facts.append((EPISODE_NAMES[kind], count))
        if len(events):
            facts.append((f"Longest {name}", _longest(summary, events)))
    return facts


def _variability(summary: Summary) -> Facts:
    found = summary.variability
    of_all = share(percent(found.intervals, len(summary.cycles.label) - 1))
    return [
        ("NN intervals", f"{found.intervals:,} ({of_all})"),
        ("Mean NN", quantity(found.mean_nn_ms, "ms")),
        ("SDNN", quantity(found.sdnn_ms, "ms")),
        ("SDANN", quantity(found.sdann_ms, "ms")),
        ("SDNN index", quantity(found.sdnn_index_ms, "ms")),
        ("RMSSD", quantity(found.rmssd_ms, "ms")),
        ("pNN50", quantity(found.pnn50_pct, "%", 1)),
        ("Triangular index", quantity(found.triangular_index, "", 1)),
    ]


def sections(summary: Summary) -> dict[str, Facts]:
    """With no beats there are no findings: a row of zeros would read as a normal Holter."""
    if not len(summary.cycles.label):
        found = [fact for fact in _dangerous(summary) if fact[1] != _NONE]
        none = [("Beats" if found else "None", "No beat could be read")]
        return {"Recording": _recording(summary), "Findings": found + none}
    return {
        "Recording": _recording(summary),
        "Heart rate": _rate(summary),
        "VF, VT and asystole": _dangerous(summary),
        "Pauses": _pauses(summary),
        "Ventricular ectopy": _ventricular(summary),
        "Supraventricular ectopy": _ectopy(summary, summary.supraventricular),
        "Atrial fibrillation": _atrial(summary, AF),
        "Atrial flutter": _atrial(summary, FLUTTER),
        "Heart rate variability": _variability(summary),
    }
