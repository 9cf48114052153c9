"""The kinds of alert, and the single events that cause one."""

from dataclasses import dataclass
from typing import NamedTuple

from overread.ecg.beats import ASYSTOLE

VF, TORSADES, VT, BLOCK_3, BLOCK_2 = "vf", "torsades", "vt", "av_block_3", "av_block_2"
PAUSE, AF, FLUTTER = "pause", "af", "flutter"
"""These are also codes of findings."""
HALVING, LONG_QTCF, QTCF_RISE, SLOW, FAST = "block", "long_qtcf", "qtcf_rise", "slow", "fast"
IF_NEW = (AF, FLUTTER)
"""These raise no alert where the baseline has them."""
UNREAD, DOUBTFUL = "unread", "doubtful"


@dataclass(frozen=True)
class Kind:
    title: str
    margin: float
    """A value must grow by more than this to count as worse. A new analysis moves it by less."""
    sign: int = 1
    """-1 where a lower value is worse."""


KINDS = {
    VF: Kind("Ventricular fibrillation or flutter", 1.0),
    TORSADES: Kind("Torsades de pointes", 0.0),
    ASYSTOLE: Kind("Asystole", 1.0),
    VT: Kind("Ventricular tachycardia", 0.0),
    BLOCK_3: Kind("Third-degree AV block", 0.0),
    LONG_QTCF: Kind("Long QTcF", 5.0),
    QTCF_RISE: Kind("QTcF up from baseline", 5.0),
    PAUSE: Kind("Pause", 0.1),
    BLOCK_2: Kind("Second-degree AV block", 0.0),
    HALVING: Kind("Possible high-grade block", 1.0),
    SLOW: Kind("Slow rate", 2.0, sign=-1),
    FAST: Kind("Fast rate", 5.0),
    AF: Kind("Atrial fibrillation", 5.0),
    FLUTTER: Kind("Atrial flutter", 5.0),
}
"""By code, the most urgent first."""
_URGENCY = {code: place for place, code in enumerate(KINDS)}


def kind_of(code: str) -> Kind:
    """A kind of a later release goes by its code."""
    return KINDS.get(code) or Kind(code, 0.0)


def urgency(code: str) -> int:
    """0 for the most urgent, and for a kind of a later release."""
    return _URGENCY.get(code, 0)


class Cause(NamedTuple):
    """One finding in one ECG, or one span of a Holter."""

    kind: str
    recording_id: str
    ecg_id: str
    """Empty for a span of a Holter."""
    start_s: float
    end_s: float
    """These two are in the recording, and are 0 for an ECG."""
    value: float
    """How bad it is: ms, bpm, beats of VT, or else seconds. 0 for an ECG's finding."""
    detail: str = ""
    """The value in words."""
    doubt: str = ""
    """`UNREAD`, `DOUBTFUL`, or empty where it rests on a person's word."""
    tells_time: bool = False
    """Whether knowing of it would tell a blinded reader that its ECG is, or is not, a baseline."""
    subject: str = ""
    """As it was named then, in case its recording is removed."""

    @property
    def key(self) -> str:
        """The id of its ECG, or else of its Holter."""
        return self.ecg_id or self.recording_id

    @property
    def badness(self) -> float:
        return kind_of(self.kind).sign * self.value

    @property
    def in_words(self) -> str:
        return ": ".join(filter(None, (kind_of(self.kind).title, self.detail)))


def length_text(seconds: float) -> str:
    """Such as `3.4 s`, `45 s`, `12 min` or `2.5 h`."""
    if seconds < 120:
        return f"{seconds:.1f} s" if seconds < 20 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
