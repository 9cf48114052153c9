"""Find each QRS again, so that every beat is timed by the same point of it.

The typical QRS is timed by a parabola through its apex. Each beat is then matched to it, and a
parabola through the apex of the match times the beat. A beat's own apex would jump between the
peaks of a notched QRS, and follow noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from overread.ecg.arrays import Floats, Mask
from overread.ecg.leads import independent
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.ecg.working_rate import Span, in_chunks, working_fs
from overread.measure.baseline import isoelectric_ms

SAMPLED_BEATS = 120
MATCHED_LEADS = 3
HALF_QRS_S = 0.07
FARTHEST_S = 0.06
"""How far a mark may lie from where the other beats have theirs."""
SLOPE_SMOOTHING_S = 0.005
LEAST_LIKENESS = 0.8
FLAT_QRS_UV = 30.0
_SNIPPET_S = 0.4


@dataclass(frozen=True, eq=False)
class TypicalQrs:
    rows: list[int]
    """The leads in which it stands out best."""
    slopes: Floats
    """In those leads, each of unit length, with the apex in the middle."""
    apex_s: float
    """From the usual mark."""
    isoelectric_s: float
    """From the apex."""
    live: Mask
    """The leads that show a heart."""


def _apex(curves: Floats) -> tuple[Floats, Floats]:
    """The place and height of each row's highest point, by a parabola through three samples."""
    top = curves[:, 1:-1].argmax(axis=1) + 1
    before, here, after = (curves[np.arange(len(curves)), top + step] for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * here + after, -1e-12)
    return top + ((before - after) / bend / 2).clip(-1, 1), here


def _sloped(span: Span) -> Span:
    slope = ndimage.gaussian_filter1d(span.signal_uv, SLOPE_SMOOTHING_S * span.fs, order=1)
    return Span(slope, span.missing, span.fs, span.start_s)


def _match(sloped: Span, times_s: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """When each beat best matches these slopes, and how well: 1 at best, in most leads."""
    half, reach = slopes.shape[1] // 2, round(FARTHEST_S * sloped.fs)
    cuts = sloped.beats(times_s, half + reach, half + reach + 1)
    products = np.einsum("lbst,lt->lbs", sliding_window_view(cuts, 2 * half + 1, axis=2), slopes)
    energy = ndimage.uniform_filter1d(cuts**2, 2 * half + 1)[..., half:-half] * (2 * half + 1)
    likeness = products / np.sqrt(energy.clip(0) + 1e-6)
    # Cubed, so that a lead in which nothing matches has little say.
    place, _ = _apex((likeness**3).sum(axis=0))
    at_best = likeness[:, np.arange(len(times_s)), np.rint(place).astype(int)]
    return times_s + (place - reach) / sloped.fs, np.sort(at_best, axis=0)[len(slopes) // 2]


def _unit(rows: Floats) -> Floats:
    unit: Floats = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-9)
    return unit


def typical_qrs(recording: Recording, times_s: Floats) -> TypicalQrs | None:
    """From beats spread over these marks; None where no lead shows a heart."""
    sampled_s = times_s[np.unique(np.linspace(0, len(times_s) - 1, SAMPLED_BEATS).astype(int))]
    fs, pieces, marks = working_fs(recording.fs), list[Floats](), []
    for at_s in sampled_s.tolist():
        span = Span.read(recording, at_s - _SNIPPET_S, at_s + _SNIPPET_S)
        marks.append(sum(piece.shape[1] for piece in pieces) / fs + at_s - span.start_s)
        pieces.append(span.signal_uv - np.median(span.signal_uv, axis=1, keepdims=True))
    joined, marks_s = Span(np.concatenate(pieces, axis=1), None, fs, 0.0), np.array(marks)
    half, wide = round(HALF_QRS_S * fs), round((HALF_QRS_S + FARTHEST_S) * fs)

    cuts = joined.beats(marks_s, wide, wide + 1)
    live = np.median(np.ptp(cuts, axis=2), axis=1) >= FLAT_QRS_UV
    usable = [int(row) for row in np.flatnonzero(live)]
    usable = [usable[row] for row in independent([recording.leads[row] for row in usable])]
    if not usable:
        return None
    blurred = np.median(cuts[usable], axis=1)
    top = wide - half + np.linalg.norm(blurred[:, wide - half : wide + half], axis=0).argmax()
    along = np.einsum("l,lbt->bt", blurred[:, top], cuts[usable])
    reach = wide - half
    found_s = (
        marks_s + (_apex(along[:, top - reach : top + reach + 1])[0] + top - reach - wide) / fs
    )

    sloped = _sloped(joined)
    shapes = sloped.beats(found_s, half, half + 1)[usable]
    typical = np.median(shapes, axis=1)
    misfit = np.median(np.linalg.norm(shapes - typical[:, None], axis=2), axis=1)
    best = np.argsort((misfit + 1e-3) / np.linalg.norm(typical, axis=1))[:MATCHED_LEADS]
    rows = [usable[row] for row in best]
    matched = Span(sloped.signal_uv[rows], None, fs, 0.0)
    found_s, _ = _match(matched, found_s, _unit(typical[best]))
    return TypicalQrs(
        rows,
        _unit(np.median(matched.beats(found_s, half, half + 1), axis=1)),
        float(np.median(found_s - marks_s)),
        isoelectric_ms(joined.signal_uv[usable], fs, found_s) / 1000,
        live,
    )


def found_again(
    recording: Recording, times_s: Floats, qrs: TypicalQrs, progress: Progress
) -> tuple[Floats, Mask]:
    """The time of each beat's apex, and whether the typical QRS was found there."""
    expected_s = times_s + qrs.apex_s
    found_s, likeness = expected_s.copy(), np.zeros(len(times_s))
    for beats in in_chunks(times_s):
        progress(beats[0] / len(times_s), "Finding each QRS again")
        at_s = expected_s[beats]
        span = Span.read(recording, at_s[0] - _SNIPPET_S, at_s[-1] + _SNIPPET_S, qrs.rows)
        found_s[beats], likeness[beats] = _match(_sloped(span), at_s, qrs.slopes)
    alike = likeness >= LEAST_LIKENESS
    return np.where(alike, found_s, expected_s), alike
