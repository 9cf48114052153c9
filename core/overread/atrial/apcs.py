"""The atrial premature contractions (APCs) of a recording, conducted or blocked."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import ndimage

from overread.atrial.appearance import FEATURES, Complexes, features
from overread.atrial.doubts import WEIGHTS_FILE, doubts
from overread.atrial.episodes import EARLY
from overread.atrial.likeness import families
from overread.atrial.matching import Matcher
from overread.atrial.residues import strongest
from overread.atrial.settings import WHOLE, AtrialSettings
from overread.atrial.subtraction import (
    LEAST_FS,
    LONGEST_CYCLE_S,
    TEMPLATE_BEATS,
    TEMPLATE_REACH_BEATS,
    aligned,
    anatomy,
    held,
    smoothed,
    templates,
    wave_edges,
    with_later,
)
from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.beats import AF, ASYSTOLE, ATRIAL_KINDS, UNREADABLE, VF, VT, Beats, Episode
from overread.ecg.leads import independent
from overread.ecg.parallel import in_order
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.ecg.weights import Weights, shipped_weights
from overread.ecg.working_rate import Span, in_chunks

VERSION = "2"
"""Changes when the same beats would give other APCs; stored ones are then stale."""
WEIGHTS = (WEIGHTS_FILE,)
CHUNK_S = 300.0
LEAD_IN_S = 45.0
"""A template's beats are at most about this old."""
WAVE_MS = np.arange(-100.0, 101.0, 4.0)
"""The clock of an APC's waveform, from its middle."""
EDGE_SHARE = 0.2
LEAST_PREMATURITY, MOST_PREMATURITY = 0.25, 0.9
LONGEST_PR_S = 0.3
"""From the middle of a conducted P wave."""
CLEAN_UNDER = 4.0
"""The score of a complex that may serve in templates."""
LATEST_BLOCKED = 0.75
"""A later P wave finds the AV node recovered, and would have been conducted."""
TALLEST_UV = 500.0
"""Above the least height. What is taller is no P wave."""
PAUSE = 1.15
"""Of the sinus cycle. A beat before a longer interval may hold a blocked APC."""
MEMBERS = [f"template_{number}_s" for number in range(1, TEMPLATE_BEATS + 1)]
_MEASURED = {
    **dict.fromkeys(("time_s", "middle_s", "beat_s", "prematurity", "height_uv"), float),
    **dict.fromkeys(("duration_ms", "score", "stop_ms", "template_stop_ms", *MEMBERS), float),
    "conducted": bool,
}
COLUMNS = _MEASURED | {"doubtful": bool, "family": int, "doubt": str}
_EVIDENCE = {"next_share": float, "premature": bool}


@dataclass(frozen=True, eq=False)
class Apcs:
    table: pd.DataFrame
    """`time_s` is the onset, and `beat_s` the sinus beat in whose T wave or diastole it falls.
    `doubt` says why a wave is doubtful, and is empty for a sure one."""
    waves_uv: Floats
    """As (APC, lead, `WAVE_MS`)."""
    leads: tuple[str, ...]
    searched_s: float


@dataclass(frozen=True, eq=False)
class Rhythm:
    """What the beat series alone says of each beat."""

    time_s: Floats
    next_s: Floats
    cycle_s: Floats
    clean: Mask
    searched: Mask
    """A sinus beat whose T wave is undisturbed by a ventricular one."""
    conducted: Mask
    """The next beat is early."""
    premature: Mask
    """It is also labelled S, or starts AF."""

    @classmethod
    def of(cls, beats: Beats) -> "Rhythm":
        beats = beats.select(beats.label != "X")
        time_s, label = beats.time_s, beats.label
        rr_s, next_s = np.diff(time_s, prepend=-np.inf), np.diff(time_s, append=np.inf)
        sinus = (label == "N") & ~beats.overlaps(time_s - 0.3, time_s + 0.1, ATRIAL_KINDS)
        sinus &= ~beats.overlaps(time_s - 0.3, time_s + 1, (UNREADABLE, VF, ASYSTOLE))
        sinus &= ~beats.overlaps(time_s, time_s, (VT,))
        paired = sinus & np.r_[False, sinus[:-1]]
        if paired.sum() <= TEMPLATE_BEATS:
            return cls(time_s, next_s, rr_s, *(np.zeros(len(time_s), bool),) * 4)
        usual_s = ndimage.median_filter(rr_s[paired], 5, mode="nearest", origin=2)
        cycle_s = usual_s[(np.cumsum(paired) - 1).clip(0)]
        after = np.append(label[1:], "X")
        on_time = (np.abs(rr_s / cycle_s - 1) < 0.2) & (np.abs(next_s / cycle_s - 1) < PAUSE - 1)
        clean = paired & np.r_[sinus[1:], False] & on_time
        early = (after == "S") | (next_s < EARLY * cycle_s)
        # An APC may start AF with an aberrant beat, which looks ventricular.
        starts_af = beats.overlaps(time_s + next_s, time_s + next_s, (AF,))
        searched = sinus & (np.isin(after, ("N", "S")) | starts_af) & (rr_s > 0.7 * cycle_s)
        premature = early & ((after == "S") | starts_af)
        return cls(time_s, next_s, cycle_s, clean, searched, early, premature)


def _in_scope(times_s: Floats, beats: Beats, settings: AtrialSettings) -> Mask:
    if settings.search == WHOLE:
        return np.ones(len(times_s), bool)
    return beats.overlaps(times_s - settings.near_s, times_s + settings.near_s, (AF,))


def _waves(residues_uv: Floats, middles: Ints, fs: float) -> Floats:
    """As (APC, lead, `WAVE_MS`), level at both ends. `middles` are in samples."""
    position = (middles[:, None] + WAVE_MS / 1000 * fs).clip(0, residues_uv.shape[2] - 1.001)
    index, rows = position.astype(int), np.arange(len(middles))[:, None]
    low, high = residues_uv[:, rows, index], residues_uv[:, rows, index + 1]
    waves = (low + (position - index) * (high - low)).transpose(1, 0, 2)
    edge = np.abs(WAVE_MS) >= 68
    line = np.vander(WAVE_MS, 2)
    level: Floats = (waves - waves[..., edge] @ np.linalg.pinv(line[edge]).T @ line.T).astype("f4")
    return level


def _in_chunk(
    recording: Recording, rows: list[int], rhythm: Rhythm, settings: AtrialSettings, wanted: Ints
) -> tuple[Floats, Floats, Floats] | None:
    """Its candidates' columns, waves and features."""
    first = int(np.searchsorted(rhythm.time_s, rhythm.time_s[wanted[0]] - LEAD_IN_S))
    own = np.arange(first, min(wanted[-1] + 20, len(rhythm.time_s)))
    marks_s, clean, cycle_s = rhythm.time_s[own], rhythm.clean[own], rhythm.cycle_s[own]
    if clean.sum() <= TEMPLATE_BEATS:
        return None
    raw = Span.read(recording, marks_s[0] - 1, marks_s[-1] + 2, rows, LEAST_FS)
    span = smoothed(raw)
    times_s, fs, next_s = aligned(span, marks_s, clean), span.fs, rhythm.next_s[own]
    shape = anatomy(span, times_s[clean], float(np.median(cycle_s[clean])))
    skipped = int(np.floor(shape.qrs_onset_s * fs))
    after_qrs = int(np.ceil(shape.qrs_end_s * fs)) - skipped
    end = round(min(LONGEST_CYCLE_S, float(np.percentile(cycle_s[clean], 95))) * fs)
    if end < skipped + after_qrs + 0.1 * fs:
        return None
    cuts = span.beats(times_s, -skipped, end)
    gap = span.has_gap(times_s, -skipped, end).any(axis=0)

    def samples(after_s: Floats) -> Ints:
        return np.minimum(after_s * fs - skipped, end - skipped).astype(int)

    # A cycle ends at the next sinus P wave; or at the next QRS, where that comes early.
    early, to_p_s = rhythm.conducted[own], next_s + shape.p_onset_s - 0.01
    stops = samples(np.where(early, next_s + shape.qrs_onset_s - 0.015, to_p_s))
    starts = samples(np.where(early, next_s + shape.qrs_onset_s - LONGEST_PR_S, 0))
    complexes, clean = held(cuts, samples(to_p_s)), clean & ~gap
    on_time = clean
    for _ in range(2):
        if clean.sum() <= TEMPLATE_BEATS:
            return None
        template, members = templates(complexes, clean)
        two_sided_residue = held(cuts - with_later(template, complexes, clean), stops)
        matcher = Matcher(two_sided_residue, fs, after_qrs, stops, clean)
        peaks = strongest(matcher, starts, stops, clean)
        # A complex that holds an APC or an artefact would print it, inverted, on the next five.
        clean = clean & (peaks.score < CLEAN_UNDER) & (peaks.local_noise < 2.5)

    least = settings.threshold_noise * np.where(early, 0.7, 1)
    found = np.isin(own, wanted) & (peaks.score >= least) & (members[:, 0] >= 0) & ~gap
    # After AF or a long run of ectopy the T wave has changed, and only the rhythm can be trusted.
    found &= early | (np.arange(len(own)) - members[:, 0] <= TEMPLATE_REACH_BEATS)
    if not found.any():
        return None
    middles = peaks.at[found]
    waves = _waves(held(cuts - template, stops)[:, found], middles, fs)
    size = ndimage.grey_closing(np.linalg.norm(waves, axis=1), (1, 7))
    top = (size * (np.abs(WAVE_MS) < 50)).argmax(axis=1)
    onsets_ms, ends_ms = (WAVE_MS[edge] for edge in wave_edges(size, top, EDGE_SHARE))
    after_s = (middles + skipped) / fs
    onsets_s = after_s + onsets_ms / 1000
    heights_uv = np.abs(waves[..., np.abs(WAVE_MS) < 60]).max(axis=2).T
    columns = {
        "time_s": times_s[found] + onsets_s,
        "middle_s": times_s[found] + after_s,
        "beat_s": times_s[found],
        "prematurity": (onsets_s - shape.p_onset_s) / cycle_s[found],
        "height_uv": heights_uv.max(axis=0),
        "duration_ms": ends_ms - onsets_ms,
        "score": peaks.score[found],
        "stop_ms": 1000 * (stops[found] + skipped) / fs,
        "template_stop_ms": 1000 * np.median(to_p_s[members[found]], axis=1),
        **dict(zip(MEMBERS, times_s[members[found]].T, strict=True)),
        "conducted": early[found],
        "next_share": (next_s / cycle_s)[found],
        "premature": rhythm.premature[own][found],
    }
    tremor = replace(raw, signal_uv=raw.signal_uv - span.signal_uv).beats(times_s, -skipped, end)
    tremor -= tremor[:, on_time].mean(axis=1, keepdims=True)
    rr_share = np.diff(marks_s, prepend=marks_s[0] - cycle_s[0]) / cycle_s
    seen = Complexes(cuts, two_sided_residue, tremor, fs, after_qrs, stops, rr_share)
    return (
        np.column_stack([columns[name] for name in _MEASURED | _EVIDENCE]),
        waves,
        features(seen, peaks, found, heights_uv, ends_ms - onsets_ms),
    )


def _like_p_waves(table: pd.DataFrame, settings: AtrialSettings) -> Mask:
    kept = table["prematurity"].between(LEAST_PREMATURITY, MOST_PREMATURITY)
    kept &= table["conducted"] | (table["prematurity"] <= LATEST_BLOCKED)
    kept &= table["height_uv"].between(settings.threshold_uv, settings.threshold_uv + TALLEST_UV)
    return np.asarray(kept & (table["duration_ms"] >= settings.least_duration_ms), bool)


def find_candidates(
    recording: Recording, beats: Beats, settings: AtrialSettings, progress: Progress = no_progress
) -> tuple[Apcs, Floats]:
    """The waves that may be APCs, not yet judged, and each one's `FEATURES`."""
    rows, rhythm = independent(recording.leads), Rhythm.of(beats)
    wanted = np.flatnonzero(rhythm.searched & _in_scope(rhythm.time_s, beats, settings))
    chunks = [wanted[chunk] for chunk in in_chunks(rhythm.time_s[wanted], CHUNK_S)]
    columns, no_waves = _MEASURED | _EVIDENCE, np.zeros((0, len(rows), len(WAVE_MS)), np.float32)
    parts: list[tuple[Floats, Floats, Floats]] = [
        (np.zeros((0, len(columns))), no_waves, np.zeros((0, len(FEATURES))))
    ]
    search = partial(_in_chunk, recording, rows, rhythm, settings)
    for done, found in enumerate(in_order(search, chunks), 1):
        progress(done / len(chunks), "Subtracting T waves")
        if found:
            parts.append(found)
    values, waves_uv, appearance = map(np.concatenate, zip(*parts, strict=True))
    table = pd.DataFrame(values, columns=list(columns)).astype(columns)
    kept = _like_p_waves(table, settings)
    leads = tuple(recording.leads[row] for row in rows)
    searched_s = float(np.minimum(rhythm.next_s[wanted], 3).sum())
    candidates = Apcs(table[kept].reset_index(drop=True), waves_uv[kept], leads, searched_s)
    return candidates, appearance[kept]


def find_apcs(
    recording: Recording,
    beats: Beats,
    settings: AtrialSettings,
    progress: Progress = no_progress,
    weights: Weights | None = None,
) -> Apcs:
    """The APCs within the settings' scope: a row and a waveform in µV for each.

    The table has COLUMNS, with times in seconds from the start of the recording. Other `weights`
    than the shipped ones are for cross-validation.
    """
    found, appearance = find_candidates(recording, beats, settings, progress)
    table, weights = found.table, weights or shipped_weights(WEIGHTS_FILE)
    rhythm = (table[name].to_numpy() for name in ("next_share", "conducted", "premature"))
    next_share, conducted, premature = rhythm
    doubt = doubts(appearance, next_share, conducted, premature, weights)
    score, sure = table["score"].to_numpy(), doubt == ""
    family = families(found.waves_uv, score, sure, settings.family_correlation)
    table = table.assign(doubtful=~sure, family=family, doubt=doubt)
    return replace(found, table=table[list(COLUMNS)].astype(COLUMNS))


def with_triggering(
    table: pd.DataFrame, episodes: Iterable[Episode], settings: AtrialSettings
) -> pd.DataFrame:
    """The table of APCs with `triggering`, and `onset_s`: the next onset of AF, if any."""
    onsets_s = np.array([*sorted(each.start_s for each in episodes if each.kind == AF), np.nan])
    next_s = onsets_s[np.searchsorted(onsets_s, table["time_s"])]
    return table.assign(triggering=next_s - table["time_s"] < settings.triggering_s, onset_s=next_s)
