"""Whether a beat has the P wave of the sinus beats near it."""

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats
from overread.ecg.leads import independent
from overread.ecg.recording import Recording
from overread.ecg.working_rate import Span, in_chunks

LEAST_FS = 100.0
FROM_S, TO_S = 0.27, 0.08
"""Before the beat's fiducial point."""
SMOOTHING_S = 0.008
_BEST_FOR_P = ("II", "MLII", "V1", "I")


def atrial_rows(leads: tuple[str, ...], most: int = 3) -> list[int]:
    """The rows of up to `most` independent leads, those that show the atria best first."""
    ranks = {lead: rank for rank, lead in enumerate(_BEST_FOR_P)}
    return sorted(independent(leads), key=lambda row: ranks.get(leads[row], len(ranks)))[:most]


def _shapes(recording: Recording, times_s: Floats) -> Floats:
    """Each beat's P-wave window, as (lead, beat, offset), level and of unit size."""
    rows, shapes = atrial_rows(recording.leads), []
    for beats in in_chunks(times_s, 300.0):
        at_s = times_s[beats]
        span = Span.read(recording, at_s[0] - 1, at_s[-1] + 1, rows, LEAST_FS)
        cuts = span.beats(at_s, round(FROM_S * span.fs), -round(TO_S * span.fs))
        smooth = ndimage.gaussian_filter1d(cuts, SMOOTHING_S * span.fs, mode="nearest")
        line = np.linalg.qr(np.vander(np.arange(smooth.shape[2], dtype=np.float32), 2))[0]
        level = smooth - smooth @ line.astype(smooth.dtype) @ line.T.astype(smooth.dtype)
        shapes.append(level / (np.linalg.norm(level, axis=2, keepdims=True) + 1e-3))
    return np.concatenate(shapes, axis=1)


def like_sinus(recording: Recording, times_s: Floats, sinus: slice) -> Floats:
    """Each beat's correlation with the P wave of the sinus beats, in the leads that show it."""
    shapes = _shapes(recording, times_s)
    typical = np.median(shapes[:, sinus], axis=1)
    clarity = np.linalg.norm(typical, axis=1) + 1e-6
    by_lead = np.einsum("lbt,lt->lb", shapes, typical / clarity[:, None])
    correlation: Floats = np.average(by_lead, axis=0, weights=clarity**8)
    return correlation
