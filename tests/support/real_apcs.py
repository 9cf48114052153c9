"""The APCs of an untouched record, against its annotators' marks."""

import numpy as np
import wfdb

from overread.atrial.apcs import find_apcs
from overread.atrial.settings import AtrialSettings
from overread.formats.reader import read
from overread.labelling import label_beats
from support.extraction import BEATS, SINUS
from support.hidden_p import SETTINGS, undisturbed

AUDITED = ("mitdb", "svdb")
PREMATURE, BLOCKED_P = list("AaJS"), "x"
SAME_S = 0.15


def near(times_s, others_s):
    away_s = np.abs(np.asarray(times_s)[:, None] - np.asarray(others_s))
    return away_s.min(axis=1, initial=np.inf) < SAME_S


def counts(header, weights=None):
    """False waves, as `hidden_p` counts them; and where beats are audited, the real APCs."""
    recording = read(header)
    beats = label_beats(recording, AtrialSettings())
    found = find_apcs(recording, beats, SETTINGS, weights=weights)
    table, sure = found.table, ~found.table["doubtful"].to_numpy()
    false = undisturbed(table, beats).to_numpy()
    counted = {
        "hours": found.searched_s / 3600,
        "false": false.sum(),
        "false sure": sum(false & sure),
    }
    if header.parent.name not in AUDITED:
        return counted
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    marks_s, symbol = marks.sample / marks.fs, np.array(marks.symbol)
    is_beat, blocked_s = np.isin(symbol, BEATS), marks_s[symbol == BLOCKED_P]
    beats_s, symbol = marks_s[is_beat], symbol[is_beat]
    is_premature = np.isin(symbol, PREMATURE)
    first_s = beats_s[1:][is_premature[1:] & np.isin(symbol[:-1], SINUS)]
    next_s = beats.time_s[np.searchsorted(beats.time_s, table["beat_s"] + 0.1)]
    conducted, middles_s = table["conducted"].to_numpy(), table["middle_s"].to_numpy()
    return counted | {
        "premature after sinus": len(first_s),
        "found": near(first_s, next_s[conducted]).sum(),
        "found sure": near(first_s, next_s[conducted & sure]).sum(),
        "conducted sure": sum(conducted & sure),
        "conducted sure, marked": near(next_s[conducted & sure], beats_s[is_premature]).sum(),
        "blocked": len(blocked_s),
        "blocked found": near(blocked_s, middles_s).sum(),
        "blocked sure": near(blocked_s, middles_s[sure]).sum(),
    }
