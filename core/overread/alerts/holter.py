"""The causes of alerts in a whole Holter, from its beats and episodes."""

from collections.abc import Iterator

import numpy as np

from overread.alerts import causes
from overread.alerts.causes import DOUBTFUL, UNREAD, Cause, length_text
from overread.alerts.settings import AlertSettings
from overread.ecg.arrays import Floats, runs
from overread.ecg.beats import AF, ASYSTOLE, FLUTTER, VF, VT, Beats
from overread.holter import spans
from overread.holter.cycles import Cycles

VERSION = "1"
_LEAST_VT_BEATS = 3
_SURE = 0.9
"""The confidence in its labels under which VT is doubtful: chosen on mitdb and svdb."""
_STEADY_CYCLES, _STEADY_SPREAD = 4, 0.2
"""Before a block, this many cycles differ by less than this share of their mean."""
_SINUS_RR_S = (0.5, 1.2)
"""After a shorter cycle, a slower rate is more likely the end of a tachycardia."""
_MULTIPLE_TOLERANCE = 0.2
"""In cycles: the sinus rate goes on varying while its beats are blocked."""
_LEAST_HALVED_CYCLES = 3
_LEAST_BLOCKED_RR_S = 1.2

_Span = tuple[str, float, float, float, str, str]
"""The kind, start, end, value, detail and doubt of a `Cause`."""


def holter_causes(beats: Beats, settings: AlertSettings, recording_id: str = "") -> list[Cause]:
    """All AF and flutter is given, whether or not it is new."""
    cycles = Cycles.of(beats)
    found = [
        *_episodes(beats, settings),
        *_tachycardias(beats, settings),
        *_blocks(cycles, settings),
    ]
    found += [*_pauses(beats, cycles, settings), *_rates(beats, cycles, settings)]
    return [
        Cause(kind, recording_id, "", _short(start_s), _short(end_s), _short(value), detail, doubt)
        for kind, start_s, end_s, value, detail, doubt in found
    ]


def _short(number: float) -> float:
    return round(float(number), 2)


def _episodes(beats: Beats, settings: AlertSettings) -> Iterator[_Span]:
    for episode, kind, least_s in (
        (VF, causes.VF, 0.0),
        (ASYSTOLE, ASYSTOLE, 0.0),
        (AF, causes.AF, settings.af_s),
        (FLUTTER, causes.FLUTTER, settings.af_s),
    ):
        for start_s, end_s in spans.of_kind(beats.episodes, episode).tolist():
            if (length_s := end_s - start_s) >= least_s:
                yield kind, start_s, end_s, length_s, length_text(length_s), UNREAD


def _tachycardias(beats: Beats, settings: AlertSettings) -> Iterator[_Span]:
    beats = beats.select(beats.label != "X")
    time_s = beats.time_s
    for start_s, end_s in spans.of_kind(beats.episodes, VT).tolist():
        first, stop = np.searchsorted(time_s, (start_s, end_s)).tolist()
        # A person may have marked an episode whose beats were never found.
        if (count := stop - first) < _LEAST_VT_BEATS:
            yield causes.VT, start_s, end_s, count, length_text(end_s - start_s), UNREAD
        elif count >= settings.vt_beats:
            bpm = 60 * (count - 1) / (time_s[stop - 1] - time_s[first])
            doubt = UNREAD if np.median(beats.confidence[first:stop]) >= _SURE else DOUBTFUL
            yield causes.VT, start_s, end_s, count, f"{count} beats at {bpm:.0f} bpm", doubt


def _pauses(beats: Beats, cycles: Cycles, settings: AlertSettings) -> Iterator[_Span]:
    ends = np.flatnonzero(cycles.gap_s >= settings.pause_s)
    ends = ends[~beats.overlaps(cycles.time_s[ends - 1], cycles.time_s[ends], (ASYSTOLE, VF))]
    for end in ends:
        # An artefact in it may hide a beat.
        doubt = DOUBTFUL if np.isnan(cycles.rr_s[end]) else UNREAD
        gap_s = cycles.gap_s[end]
        yield (
            causes.PAUSE,
            cycles.time_s[end - 1],
            cycles.time_s[end],
            gap_s,
            f"{gap_s:.1f} s",
            doubt,
        )


def _mean_rates(beats: Beats, cycles: Cycles, sustained_s: float) -> tuple[Floats, Floats, Floats]:
    """From each beat to the first that is this much later: both times, and the mean rate in bpm.

    The rate is NaN where an interval is unknown, and across VF or asystole.
    """
    time_s = cycles.time_s
    last = np.searchsorted(time_s, time_s + sustained_s)
    first = np.flatnonzero(last < len(time_s))
    last, unknown = last[first], np.cumsum(np.isnan(cycles.gap_s))
    start_s, end_s = time_s[first], time_s[last]
    is_known = (unknown[last] == unknown[first]) & ~beats.overlaps(start_s, end_s, (ASYSTOLE, VF))
    return start_s, end_s, np.where(is_known, 60 * (last - first) / (end_s - start_s), np.nan)


def _rates(beats: Beats, cycles: Cycles, settings: AlertSettings) -> Iterator[_Span]:
    start_s, end_s, bpm = _mean_rates(beats, cycles, settings.sustained_s)
    artefacts_s = beats.time_s[beats.label == "X"]
    for kind, limit_bpm, is_beyond, worst_of in (
        (causes.SLOW, settings.holter_slow_bpm, np.less, np.min),
        (causes.FAST, settings.holter_fast_bpm, np.greater, np.max),
    ):
        beyond = is_beyond(bpm, limit_bpm)
        starts_s, rates = start_s[beyond], bpm[beyond]
        ends = np.flatnonzero(is_beyond(60 / cycles.gap_s, limit_bpm))
        ends_s = cycles.time_s[ends]
        for stretch in spans.merged((start_s[low], end_s[stop - 1]) for low, stop in runs(beyond)):
            worst = float(worst_of(rates[slice(*np.searchsorted(starts_s, stretch))]))
            # A mean reaches beyond the event, so it is cut to the cycles that pass the limit.
            if not len(own := ends[slice(*np.searchsorted(ends_s, stretch, "right"))]):
                continue
            first_s, last_s = cycles.time_s[[own[0] - 1, own[-1]]]
            has_artefact = np.ptp(np.searchsorted(artefacts_s, [first_s, last_s])) > 0
            detail = f"{worst:.0f} bpm, in a stretch of {length_text(last_s - first_s)}"
            yield kind, first_s, last_s, worst, detail, DOUBTFUL if has_artefact else UNREAD


def _blocks(cycles: Cycles, settings: AlertSettings) -> Iterator[_Span]:
    """A steady rhythm whose cycle abruptly doubles for some beats, or at once triples or more.

    No P wave is looked at. Sinus exit block, blocked premature beats and beats that were missed
    give the same intervals, so it is always doubtful.
    """
    is_sinus = (cycles.label == "N") & ~cycles.in_af
    is_no_pause = cycles.rr_s < settings.pause_s  # A pause has its own alert.
    rr_s = np.where(is_sinus & np.roll(is_sinus, 1) & is_no_pause, cycles.rr_s, np.nan)
    jumps = np.flatnonzero(rr_s[1:] > (2 - _MULTIPLE_TOLERANCE) * rr_s[:-1]) + 1
    for jump in jumps[jumps >= _STEADY_CYCLES]:
        before_s = rr_s[jump - _STEADY_CYCLES : jump]
        cycle_s = before_s.mean()
        is_steady = np.ptp(before_s) < _STEADY_SPREAD * cycle_s
        if not (is_steady and _SINUS_RR_S[0] <= cycle_s <= _SINUS_RR_S[1]):
            continue
        stop = jump
        while stop < len(rr_s) and _is_multiple(rr_s[stop], cycle_s):
            stop += 1
        if stop == jump:
            continue
        start_s, end_s = cycles.time_s[jump - 1], cycles.time_s[stop - 1]
        dropped = round(rr_s[jump:stop].max() / cycle_s) - 1
        if dropped > 1:
            detail = f"{dropped} beats in a row are missing at {60 / cycle_s:.0f} bpm"
        elif stop - jump >= _LEAST_HALVED_CYCLES:
            detail = f"{60 / cycle_s:.0f} bpm halves for {length_text(end_s - start_s)}"
        else:
            continue
        yield causes.HALVING, start_s, end_s, end_s - start_s, detail, DOUBTFUL


def _is_multiple(rr_s: float, cycle_s: float) -> bool:
    """Whether it is long, and lasts two or more whole cycles."""
    if not rr_s >= _LEAST_BLOCKED_RR_S:
        return False
    cycles = rr_s / cycle_s
    return round(cycles) >= 2 and abs(cycles - round(cycles)) <= _MULTIPLE_TOLERANCE
