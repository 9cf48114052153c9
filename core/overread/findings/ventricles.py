"""What the beats and their labels say alone: rate, pauses, ectopy, pacing and ventricular runs."""

import numpy as np

from overread.ecg import ranks
from overread.ecg.arrays import Floats, Mask, runs
from overread.ecg.beats import ASYSTOLE, UNREADABLE, VF, Beats
from overread.ecg.words import counted
from overread.measure.selection import MISSED_BEAT

SLOW_BPM, FAST_BPM = 50.0, 100.0
PAUSE_S = 2.0
LEAST_RUN = 3
EARLY = 0.9
"""Of the usual cycle. A pacemaker waits, so a spiky beat that comes earlier is ectopic."""
FASTEST_PACING_S = 0.5
"""The cycle before a beat that is paced on demand is at least this."""


def rate_bpm(times_s: Floats) -> float:
    return 60 * (len(times_s) - 1) / float(times_s[-1] - times_s[0])


def _at(times_s: Floats) -> str:
    shown = ", ".join(f"{each:.1f}" for each in times_s[:3])
    return f"at {shown}{'…' if len(times_s) > 3 else ''} s"


def fibrillation(beats: Beats) -> dict[str, str]:
    spans = [f"{e.start_s:.1f} to {e.end_s:.1f} s" for e in beats.episodes if e.kind == VF]
    return {"vf": f"fast waves without distinct QRS complexes, {', '.join(spans)}"} if spans else {}


def _pause(start_s: float, end_s: float) -> dict[str, str]:
    """An alert reads the length from the start of these words."""
    return {"pause": f"{end_s - start_s:.1f} s without a beat, from {start_s:.1f} s"}


def rate_and_pauses(beats: Beats) -> dict[str, str]:
    """No cycle counts that holds an artefact, or a span in which beats could not be seen."""
    silent = [(each.start_s, each.end_s) for each in beats.episodes if each.kind == ASYSTOLE]
    real = np.flatnonzero(beats.label != "X")
    from_s, to_s = beats.time_s[real[:-1]], beats.time_s[real[1:]]
    seen = ~beats.overlaps(from_s, to_s, (UNREADABLE, VF))
    pauses = seen & (np.diff(real) == 1) & (to_s - from_s >= PAUSE_S)
    silent += zip(from_s[pauses].tolist(), to_s[pauses].tolist(), strict=True)
    found = {}
    if silent:
        found = _pause(*max(silent, key=lambda span: span[1] - span[0]))
    if seen.sum() > 1:
        bpm = round(60 / float((to_s - from_s)[seen].mean()))
        if not SLOW_BPM <= bpm <= FAST_BPM:
            found["bradycardia" if bpm < SLOW_BPM else "tachycardia"] = f"{bpm} bpm"
    return found


def dropped_beat(beats: Beats) -> dict[str, str]:
    """In sinus rhythm, a pause too short for `PAUSE_S`: it may hide a blocked P wave."""
    from_s, to_s = beats.time_s[:-1], beats.time_s[1:]
    whole = (beats.label[:-1] == "N") & (beats.label[1:] == "N")
    whole &= ~beats.overlaps(from_s, to_s, (UNREADABLE,))
    cycles_s = (to_s - from_s)[whole]
    if len(cycles_s) < LEAST_RUN or cycles_s.max() < MISSED_BEAT * ranks.median(cycles_s):
        return {}
    return _pause(from_s[whole][cycles_s.argmax()], to_s[whole][cycles_s.argmax()])


def _paced(beats: Beats) -> Mask:
    spiky: Mask = beats.label == "Q"
    if spiky.mean() >= 0.5 or len(beats) < 2:
        return spiky
    cycles_s = np.diff(beats.time_s)
    waited_s = max(EARLY * float(ranks.median(cycles_s)), FASTEST_PACING_S)
    return spiky & np.insert(cycles_s >= waited_s, 0, False)


def ventricular_beats(beats: Beats) -> dict[str, str]:
    """`beats` holds no artefacts."""
    if not len(beats):
        return {}
    times_s, paced = beats.time_s, _paced(beats)
    ectopic = np.isin(beats.label, ("V", "F", "Q")) & ~paced
    found = {"paced": f"{paced.sum()} of {len(beats)} beats follow a spike"} if paced.any() else {}
    for first, stop in sorted(runs(ectopic).tolist(), key=lambda run: run[1] - run[0]):
        if stop - first >= LEAST_RUN:
            bpm = rate_bpm(times_s[first:stop])
            words = (
                f"{stop - first} wide beats in a row at {bpm:.0f} bpm, from {times_s[first]:.1f} s"
            )
            found["vt" if bpm > FAST_BPM else "idioventricular"] = words
            ectopic[first:stop] = False
    # Fusion alone is too often a normal beat under noise.
    if (ectopic & (beats.label != "F")).any():
        found["pvc"] = f"{counted(int(ectopic.sum()), 'wide beat')} {_at(times_s[ectopic])}"
    return found


def atrial_beats(beats: Beats) -> dict[str, str]:
    """For a rhythm in which a beat can be early."""
    early_s = beats.time_s[beats.label == "S"]
    return {"pac": f"{counted(len(early_s), 'early beat')} {_at(early_s)}"} if len(early_s) else {}
