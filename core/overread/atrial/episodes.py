"""Find the episodes of atrial fibrillation, with onset and end to the beat."""

import numpy as np
from scipy import ndimage

from overread.atrial import irregularity
from overread.atrial.p_waves import like_sinus, p_likeness
from overread.atrial.settings import PAPER_RULE, AtrialSettings
from overread.ecg.arrays import Floats, Mask, runs
from overread.ecg.beats import AF, AFTER_LAST_BEAT_S, BEFORE_FIRST_BEAT_S, Beats, Episode
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording

VERSION = "1"
"""Changes when the same beats would give other episodes."""
WEIGHTS = ("af.npz",)
PAPER_CHANGE = 0.15
PAPER_BEATS = 11
"""The paper's rule names no span; it holds here where most of this many beats meet it."""
SWITCH_COST = 10.0
"""In log-odds, for each onset and each end."""
P_WAVES_FROM = 0.35
"""The likeness that speaks neither for nor against AF."""
LEAST_BEATS = 8
LONGEST_GAP_S = 30.0
EARLY = 0.85
"""Of the sinus cycle."""
CLEAR_P = 0.8
"""The correlation of sinus P waves that can place an onset or an end."""
_NEAR_BEATS, _SINUS_BEATS, _EDGE_BEATS = 20, 10, 6


def _viterbi(evidence: Floats) -> Mask:
    """The two-state path of greatest evidence, less the cost of its switches."""
    margin, margins = 0.0, []
    for each in evidence.tolist():
        margin = min(max(margin, -SWITCH_COST), SWITCH_COST) + each
        margins.append(margin)
    state, states = margin > 0, []
    for margin in reversed(margins):
        state = margin > 0 if abs(margin) > SWITCH_COST else state
        states.append(state)
    return np.array(states[::-1], bool)


def _by_rhythm_and_p(
    recording: Recording | None, beats: Beats, weights: irregularity.Weights, progress: Progress
) -> Mask:
    time_s, rr_s = beats.time_s, np.diff(beats.time_s)
    ventricular = np.isin(beats.label, ("V", "F", "Q"))
    evidence = irregularity.log_odds(rr_s, ventricular, weights).clip(-5, 4)
    suspect = ndimage.uniform_filter1d(evidence, LEAST_BEATS) > -1.5
    weight = np.where(beats.label == "S", 0.3, 1.0)[1:] * ~ventricular[1:]
    found = np.zeros(len(rr_s), bool)
    # The signal is read only where the rhythm leaves a doubt.
    for first, stop in runs(ndimage.maximum_filter1d(suspect, 2 * _NEAR_BEATS + 1)).tolist():
        progress(first / len(rr_s), "Looking for AF")
        own = slice(first, stop)
        if recording is not None:
            likeness, pairs = p_likeness(recording, time_s[1:][own], rr_s[own], weight[own])
            # P waves rule AF out. Their absence says less, since noise hides them too.
            against = (12 * (likeness - P_WAVES_FROM)).clip(-2.5, 6) * pairs / (pairs + 10)
            evidence[own] -= 1 + against
        found[own] = _viterbi(evidence[own])
    return found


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


def find_episodes(
    recording: Recording | None,
    beats: Beats,
    settings: AtrialSettings,
    progress: Progress = no_progress,
    weights: irregularity.Weights | None = None,
) -> list[Episode]:
    """The AF episodes in time order, in seconds from the start of the recording.

    Without a recording, the RR stage decides alone. `weights` are for cross-validation.
    """
    beats = beats.select(beats.label != "X")
    if len(beats) <= LEAST_BEATS:
        return []
    time_s, rr_s = beats.time_s, np.diff(beats.time_s)
    if settings.af_method == PAPER_RULE:
        found = _by_paper_rule(rr_s)
    else:
        found = _by_rhythm_and_p(recording, beats, weights or irregularity.trained(), progress)
    episodes, last = [], 0
    for first, stop in runs(found & (rr_s < LONGEST_GAP_S)).tolist():
        first = max(first, last)
        if stop - first < LEAST_BEATS or time_s[stop] - time_s[first] < settings.least_episode_s:
            continue
        if first and rr_s[first - 1] < LONGEST_GAP_S:
            before = _sinus_until(recording, time_s, first, 1)
            first = max(_first_early(rr_s, first) if before is None else before, last) + 1
        if stop < len(rr_s) and rr_s[stop] < LONGEST_GAP_S:
            after = _sinus_until(recording, time_s, stop + 1, -1)
            stop = stop if after is None else after - 1
        start_s, end_s = time_s[first] - BEFORE_FIRST_BEAT_S, time_s[stop] + AFTER_LAST_BEAT_S
        if end_s - start_s >= settings.least_episode_s:
            end_s = min(end_s, recording.duration_s if recording else end_s)
            episodes.append(Episode(max(float(start_s), 0.0), float(end_s), AF))
            last = stop + 1
    return episodes
