"""Sum beats into groups, a chunk of signal at a time."""

from dataclasses import dataclass, replace

import numpy as np

from overread.bins.jitter import FLAT_QRS_UV, TypicalQrs
from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.median import MedianBeat
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.ecg.working_rate import Span, in_chunks, working_fs
from overread.measure.averaging import AFTER_MS, BEFORE_MS
from overread.measure.baseline import baseline

NO_GROUP = -1
MARGIN_S = 8.0
"""Beyond a chunk, so that its baseline spline has knots on both sides."""
SINGLES_A_GROUP = 48
SINGLES_IN_ALL = 3000
SINGLE_STEP = 2
"""Single beats are kept at every second sample: their T waves need no more."""


@dataclass(frozen=True, eq=False)
class Averages:
    """Sums are kept for odd and even beats apart; their difference shows the noise left."""

    leads: tuple[str, ...]
    fs: float
    first_ms: float
    sums_uv: Floats
    """(half, lead, group, offset)"""
    counts: Floats
    """(half, lead, group)"""
    singles: dict[int, list[Floats]]
    """An even sample of the beats of the first grouping, by group. Noisy leads are NaN."""
    clean: Mask
    """For each beat, whether it was quiet enough to be summed."""

    def template(self, *groups: int) -> MedianBeat:
        """Of these groups as one. A lead that was noisy in most of the beats is absent."""
        count = self.counts[:, :, groups].sum(axis=(0, 2))[:, None]
        count = np.where(2 * count >= max(count.max(), 1), count, np.nan)
        mean_uv = self.sums_uv[:, :, groups].sum(axis=(0, 2)) / count
        return MedianBeat(mean_uv.astype(np.float32), self.leads, self.fs, self.first_ms)

    def noise_uv(self, group: int, zone: Mask) -> float:
        """The root mean square of the noise that averaging left in these samples."""
        counts = self.counts[:, :, group]
        both = counts.all(axis=0)
        if not both.any() or not zone.any():
            return np.nan
        counts = counts[:, both, None]
        odd, even = self.sums_uv[:, both, group][..., zone] / counts
        return float(np.sqrt(np.mean((odd - even) ** 2 * counts.prod(0) / counts.sum(0) ** 2)))


def _quiet_leads(beats_uv: Floats, offsets_ms: Floats, rr_ms: float, limit_uv: float) -> Mask:
    """As (lead, beat): beside the QRS, it is like the beat before or the beat after."""
    zone = (offsets_ms > -min(250, 0.3 * rr_ms)) & (offsets_ms < min(450, 0.55 * rr_ms))
    compared = beats_uv[..., np.flatnonzero(zone & (np.abs(offsets_ms) > 80))[::4]]
    steps_uv = np.sqrt((np.diff(compared, axis=1) ** 2).mean(axis=2) / 2)
    steps_uv = np.pad(steps_uv, ((0, 0), (1, 1)), constant_values=np.inf)
    qrs = np.flatnonzero(np.abs(offsets_ms) < 60)
    beating = np.ptp(beats_uv[..., qrs[0] : qrs[-1] : 2], axis=2) >= FLAT_QRS_UV
    quiet: Mask = (np.minimum(steps_uv[:, :-1], steps_uv[:, 1:]) <= limit_uv) & beating
    return quiet


def _sampled(groups: Ints) -> Mask:
    """Beats spread evenly through each group, within a fixed allowance of memory."""
    names, sampled = np.unique(groups[groups != NO_GROUP]), np.zeros(len(groups), bool)
    each = min(SINGLES_A_GROUP, SINGLES_IN_ALL // max(len(names), 1))
    for name in names:
        own = np.flatnonzero(groups == name)
        sampled[own[np.linspace(0, len(own) - 1, each).astype(int)]] = True
    return sampled


def _offsets(fs: float) -> Ints:
    """In samples, from the apex."""
    return np.arange(-round(BEFORE_MS * fs / 1000), round(AFTER_MS * fs / 1000))


def cut_beats(
    recording: Recording, at_s: Floats, knots_s: Floats, noise_limit_uv: float
) -> tuple[Floats, Mask]:
    """Beats of one chunk without their baseline, as (lead, beat, offset), and which are quiet."""
    fs = working_fs(recording.fs)
    offsets = _offsets(fs)
    before, after = -offsets[0], offsets[-1] + 1
    span = Span.read(recording, at_s[0] - MARGIN_S, at_s[-1] + MARGIN_S)
    near_s = knots_s[slice(*np.searchsorted(knots_s, [span.start_s, at_s[-1] + MARGIN_S]))]
    wander_uv = baseline(span.signal_uv, fs, near_s - span.start_s)
    cuts = replace(span, signal_uv=span.signal_uv - wander_uv).beats(at_s, before, after)
    rr_ms = 1000 * float(np.median(np.diff(near_s))) if len(near_s) > 1 else 1000.0
    quiet = _quiet_leads(cuts, offsets * 1000 / fs, max(rr_ms, 300), noise_limit_uv)
    return cuts, quiet & ~span.has_gap(at_s, before, after)


def average(
    recording: Recording,
    qrs: TypicalQrs,
    times_s: Floats,
    knots_s: Floats,
    groupings: Ints,
    noise_limit_uv: float,
    progress: Progress,
) -> Averages:
    """`groupings` has a row for each way of grouping the beats, and no number is in two rows."""
    fs, leads, groups = working_fs(recording.fs), len(recording.leads), groupings.max(initial=0) + 1
    offsets_ms = _offsets(fs) * 1000 / fs
    summed = Averages(
        recording.leads,
        fs,
        float(offsets_ms[0]),
        np.zeros((2, leads, groups, len(offsets_ms)), np.float32),
        np.zeros((2, leads, groups), np.float32),
        {},
        np.zeros(len(times_s), bool),
    )
    sampled = _sampled(groupings[0])
    for beats in in_chunks(times_s):
        progress(beats[0] / len(times_s), "Averaging beats")
        cuts, quiet = cut_beats(recording, times_s[beats], knots_s, noise_limit_uv)
        clean = summed.clean[beats] = 2 * quiet[qrs.live].sum(axis=0) >= qrs.live.sum()
        quiet &= clean
        own = groupings[:, beats]
        present = np.unique(own[own != NO_GROUP])
        member = (own[None] == present[:, None, None]).any(axis=1)
        for half in (0, 1):
            weights = (member[None, :, half::2] & quiet[:, None, half::2]).astype(np.float32)
            summed.sums_uv[half][:, present] += weights @ cuts[:, half::2]
            summed.counts[half][:, present] += weights.sum(axis=2)
        for beat in np.flatnonzero(sampled[beats] & clean):
            single = np.where(quiet[:, beat, None], cuts[:, beat, ::SINGLE_STEP], np.nan)
            summed.singles.setdefault(int(own[0, beat]), []).append(single)
    return summed
