"""Which ECG this is, why it needs a reader, and how its read stands."""

import pandas as pd
from PySide6.QtWidgets import QWidget

from overread.study.pipeline import stale_recordings
from overread.study.reading import AUTOMATIC, Reading, shown_text
from overread.study.recordings import recording_titles, why_excluded
from overread_app.plots.colours import colours
from overread_app.widgets.controls import column, label, row, tipped
from overread_app.workspaces.review.parts import Line


class About(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.identity, self.quality = Line("heading"), Line()
        self.bucket = tipped(label(), "The bucket of the automatic read.")
        self.setLayout(column(row((self.identity, 3), self.bucket, (self.quality, 4))))

    def refresh(self, reading: Reading, ecg: pd.Series) -> None:
        self.identity.say(*_identity(reading, ecg))
        buckets = reading.study.protocol.quality.buckets
        colour = colours().of_bucket(ecg["bucket"], buckets)
        style = f"color: {colours().surface}; background: {colour}; border-radius: 3px"
        if style != self.bucket.styleSheet():
            self.bucket.setStyleSheet(style)
        self.bucket.setText(f" {ecg['bucket']} ")
        reason, causes = (_text(ecg.get(name)) for name in ("reason", "risk_causes"))
        risk = f"Risk {ecg['risk']:.2f}" if pd.notna(ecg["risk"]) else ""
        stale = ecg["recording_id"] in stale_recordings(reading.study)
        why = why_excluded(reading.study, pd.Series({reading.ecg_id: ecg["recording_id"]})).iloc[0]
        why = why.partition(":")[0] if reading.study.blinded else why
        self.quality.say(
            why and f"⊘ {why[0].upper()}{why[1:]}",
            "⟳ Out of date: analyse (F5)" if stale else "",
            risk,
            reason,
            "" if causes in reason else causes,
        )


def _text(value: object) -> str:
    return value if isinstance(value, str) else ""


def _identity(reading: Reading, ecg: pd.Series) -> list[str]:
    if reading.sample:
        return ["Blind re-read"]
    if reading.study.blinded:
        return ["Blinded", reading.ecg_id]
    parts = [recording_titles(reading.study)[ecg["recording_id"]], _text(ecg["visit"])]
    if point := _text(ecg["time_point"]):
        parts.append(f"{point}, replicate {ecg['replicate']:.0f}")
    return [" · ".join(filter(None, parts))]


def read_in_words(reading: Reading) -> list[str]:
    read = reading.read
    reason, comment = (
        shown_text(reading.study, reading.ecg_id, reading.sample, text)
        for text in (read.reason, read.findings.comment)
    )
    verdict = f"{read.verdict.capitalize()} by {read.reader}" + (f": {reason}" if reason else "")
    count = len(read.left_out)
    return [
        "Not read yet" if read.verdict == AUTOMATIC else verdict,
        f"{count} beat{'s' * (count > 1)} left out" if count else "",
        ", ".join(read.findings.flags),
        f"“{comment}”" if comment else "",
    ]
