"""Find the episodes of atrial fibrillation and flutter, with onset and end to the beat."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from overread.atrial import irregularity, waves
from overread.atrial.p_waves import like_sinus
from overread.atrial.settings import PAPER_RULE, AtrialSettings
from overread.atrial.survey import SURE_FROM, wave_odds
from overread.ecg.arrays import Floats, Mask, runs
from overread.ecg.beats import (
    AF,
    AFTER_LAST_BEAT_S,
    ASYSTOLE,
    BEFORE_FIRST_BEAT_S,
    FLUTTER,
    VF,
    Beats,
    Episode,
)
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.ecg.weights import Weights

VERSION = "2"
"""Changes when the same beats would give other episodes."""
WEIGHTS = (irregularity.WEIGHTS_FILE, waves.WEIGHTS_FILE)
PAPER_CHANGE = 0.15
PAPER_BEATS = 11
"""The paper's rule names no span; it holds here where most of this many beats meet it."""
SWITCH_COST = 10.0
"""In log-odds, for each onset and each end."""
MOST_ODDS = (-5.0, 4.0)
"""No one beat says more against or for a rhythm."""
SHARE_OF_WAVES = 0.7
"""In the weighted mean of the two networks' log-odds, which is the evidence for AF."""
LIKELY_AF, CLEAR_AF = 0.3, 1.0
LIKELY_FLUTTER, CLEAR_FLUTTER, LEAST_CLEAR_FLUTTER_S = 0.0, 1.0, 20.0
"""An episode must be clear somewhere, and then reaches as far as it is likely. These log-odds and
the share were chosen on subjects that the networks had not seen."""
REGULAR_CHANGE, REGULAR_BEATS, REGULAR_SHARE = 0.025, 21, 0.7
REGULAR_AF_RR_S = 0.7
"""AF is regular only with heart block or pacing, and then no faster than this. A rhythm is regular
where that share of so many intervals changes by less than that part."""
LEAST_BEATS = 8
LONGEST_GAP_S = 30.0
EARLY = 0.85
"""Of the sinus cycle."""
CLEAR_P = 0.8
"""The correlation of sinus P waves that can place an onset or an end."""
_SINUS_BEATS, _EDGE_BEATS = 10, 6
_STRADDLING_BEATS = waves.GROUP + 1


class Networks(NamedTuple):
    rr: Weights
    waves: Weights


def _viterbi(evidence: Floats) -> Mask:
    """The two-state path of greatest evidence, less the cost of its switches."""
    # It can gain by a switch only where the evidence changes its sign.
    firsts = np.flatnonzero(np.r_[True, np.diff(evidence > 0)])
    margin, margins = 0.0, []
    for each in np.add.reduceat(evidence, firsts).tolist():
        margin = min(max(margin, -SWITCH_COST), SWITCH_COST) + each
        margins.append(margin)
    state, states = margin > 0, []
    for margin in reversed(margins):
        state = margin > 0 if abs(margin) > SWITCH_COST else state
        states.append(state)
    return np.array(states[::-1], bool).repeat(np.diff(firsts, append=len(evidence)))


def _around_clear(odds: Floats, rr_s: Floats, likely: float, clear: float, least_s: float) -> Mask:
    """The runs that are likely, and that are clear for more than `least_s`."""
    found, clear_s = _viterbi(odds - likely), rr_s * _viterbi(odds - clear)
    for first, stop in runs(found).tolist():
        found[first:stop] = clear_s[first:stop].sum() > least_s
    return found


def _regular_and_fast(rr_s: Floats) -> Mask:
    change = np.abs(np.diff(rr_s, prepend=rr_s[0]))
    steady = (change < REGULAR_CHANGE * rr_s) & (rr_s < REGULAR_AF_RR_S)
    most: Mask = ndimage.uniform_filter1d(steady.astype(float), REGULAR_BEATS) > REGULAR_SHARE
    return most


def _by_rhythm_and_waves(
    recording: Recording | None, beats: Beats, networks: Networks, progress: Progress
) -> tuple[Mask, Mask]:
    """Which intervals are in AF or flutter, and which in flutter."""
    rr_s, wide = np.diff(beats.time_s), np.isin(beats.label, ("V", "F", "Q"))
    by_rr = irregularity.log_odds(rr_s, wide, networks.rr).clip(*MOST_ODDS)
    # The timing of a ventricular run cannot speak for AF.
    by_rr = np.where(wide[1:] & wide[:-1], by_rr.clip(max=0), by_rr)
    if recording is None:
        return _viterbi(by_rr), np.zeros(len(rr_s), bool)
    either, as_flutter = wave_odds(recording, beats.time_s, wide, by_rr, networks.waves, progress)
    # A group that holds an onset has some P waves, so there the RR pattern places the edge.
    nearby = ndimage.maximum_filter1d(either, _STRADDLING_BEATS)
    either = np.where(by_rr > SURE_FROM, nearby, either)
    evidence = SHARE_OF_WAVES * either.clip(*MOST_ODDS) + (1 - SHARE_OF_WAVES) * by_rr
    evidence[_regular_and_fast(rr_s)] = MOST_ODDS[0]
    af = _around_clear(evidence, rr_s, LIKELY_AF, CLEAR_AF, 0)
    thresholds = (LIKELY_FLUTTER, CLEAR_FLUTTER, LEAST_CLEAR_FLUTTER_S)
    flutter = _around_clear(as_flutter.clip(*MOST_ODDS), rr_s, *thresholds)
    return af | flutter, flutter


def _by_paper_rule(rr_s: Floats) -> Mask:
    changed = np.r_[False, np.abs(np.diff(rr_s)) > PAPER_CHANGE * rr_s[:-1]]
    found: Mask = ndimage.uniform_filter1d(changed.astype(float), PAPER_BEATS) > 0.5
    return found


def _first_early(rr_s: Floats, near: int) -> int:
    """AF begins with an early beat that no pause follows; the path may miss it by a few."""
    if near < 6:
        return near
    cycle_s = np.median(rr_s[max(near - 14, 0) : near - 3])
    for interval in range(near - 3, near + 4):
        if rr_s[interval] < EARLY * cycle_s and rr_s[interval + 1] < cycle_s:
            return interval
    return near


def _sinus_until(recording: Recording | None, time_s: Floats, near: int, way: int) -> int | None:
    """The last beat with the sinus P wave, coming from before (1) or after (-1) an episode's edge.

    None where that P wave is not clear.
    """
    beats = near + way * np.arange(-_SINUS_BEATS - _EDGE_BEATS, _EDGE_BEATS)
    if recording is None or beats.min() < 1 or beats.max() >= len(time_s):
        return None
    sinus = slice(0, _SINUS_BEATS) if way > 0 else slice(-_SINUS_BEATS, None)
    alike = like_sinus(recording, time_s[beats][::way], sinus)[::way]
    rr_s, usual = time_s[beats] - time_s[beats - 1], np.median(alike[:_SINUS_BEATS])
    if usual < CLEAR_P:
        return None
    on_time = rr_s >= EARLY * np.median(rr_s[:_SINUS_BEATS])
    evidence = np.where(on_time, alike - 0.7 * usual, -0.2).clip(-0.2, 0.3)
    return int(beats[_SINUS_BEATS + np.cumsum(evidence[_SINUS_BEATS:]).argmax()])


def _by_kind(start_s: float, end_s: float, flutter_s: Floats, least_s: float) -> Iterator[Episode]:
    """A span as AF and flutter in turn. Too little AF beside flutter is part of that."""
    edges_s = np.r_[start_s, flutter_s.clip(start_s, end_s).ravel(), end_s]
    af_s = [span for span in edges_s.reshape(-1, 2).tolist() if span[1] - span[0] >= least_s]
    for first_s, last_s in af_s:
        if first_s > start_s:
            yield Episode(start_s, first_s, FLUTTER)
        yield Episode(first_s, last_s, AF)
        start_s = last_s
    if end_s > start_s:
        yield Episode(start_s, end_s, FLUTTER)


def find_episodes(
    recording: Recording | None,
    beats: Beats,
    settings: AtrialSettings,
    progress: Progress = no_progress,
    networks: Networks | None = None,
) -> list[Episode]:
    """The episodes of AF and flutter in time order, in seconds from the start of the recording.

    Without a recording, the RR stage decides alone. `networks` are for cross-validation.
    """
    beats = beats.select((beats.label != "X") & ~beats.overlaps(beats.time_s, beats.time_s, [VF]))
    if len(beats) <= LEAST_BEATS:
        return []
    time_s, rr_s = beats.time_s, np.diff(beats.time_s)
    if settings.af_method == PAPER_RULE:
        found, flutter = _by_paper_rule(rr_s), np.zeros(len(rr_s), bool)
    else:
        networks = networks or Networks(irregularity.trained(), waves.trained())
        found, flutter = _by_rhythm_and_waves(recording, beats, networks, progress)
    unbroken = (rr_s < LONGEST_GAP_S) & ~beats.overlaps(time_s[:-1], time_s[1:], (VF, ASYSTOLE))
    flutter_s, least_s = time_s[runs(flutter)], settings.least_episode_s
    episodes: list[Episode] = []
    last = 0
    for first, stop in runs(found & unbroken).tolist():
        first = max(first, last)
        if stop - first < LEAST_BEATS or time_s[stop] - time_s[first] < least_s:
            continue
        if first and unbroken[first - 1]:
            before = _sinus_until(recording, time_s, first, 1)
            first = max(_first_early(rr_s, first) if before is None else before, last) + 1
        if stop < len(rr_s) and unbroken[stop]:
            after = _sinus_until(recording, time_s, stop + 1, -1)
            stop = stop if after is None else after - 1
        start_s = max(float(time_s[first]) - BEFORE_FIRST_BEAT_S, 0.0)
        end_s = float(time_s[stop]) + AFTER_LAST_BEAT_S
        end_s = min(end_s, recording.duration_s if recording else end_s)
        if end_s - start_s >= least_s:
            episodes += _by_kind(start_s, end_s, flutter_s, least_s)
            last = stop + 1
    return episodes
