"""A seeded sample of the ECGs that need no review, and what readers found in it."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from overread.ecg.arrays import Mask
from overread.ecg.words import counted
from overread.quality.risk import WRONG_MS
from overread.quality.settings import QualitySettings

CHECKED = "random_check"
"""A column: whether the ECG is in the sample."""
_COMPARED = ["rr_ms", "pr_ms", "qrs_ms", "qt_ms", "jtpeak_ms"]
_SAME_MS = 0.5
_CONFIDENCE = 0.95


def drawn_for_check(table: pd.DataFrame, settings: QualitySettings) -> Mask:
    """Each ECG is drawn by its id alone, so it stays in the sample as the study grows."""
    drawn: Mask = (table["bucket"] == settings.buckets[0]).to_numpy(bool, copy=True)
    drawn &= settings.check_percent > 0
    # A hash, unlike a generator, draws the same with any version of any library.
    texts = (f"check {settings.check_seed} {each}" for each in table.index[drawn].tolist())
    hashes = b"".join(hashlib.sha256(text.encode()).digest()[:4] for text in texts)
    drawn[drawn] = np.frombuffer(hashes, ">u4") / 2**32 < settings.check_percent / 100
    return drawn


@dataclass(frozen=True)
class CheckResult:
    """Counts of ECGs."""

    drawn: int
    read: int
    changed: int
    """In any interval."""
    wrong: int
    """Whose QT the reader moved by over WRONG_MS, or took away."""
    expected_wrong: float
    """Among those read, by their risk."""

    @property
    def most_wrong_pct(self) -> float:
        """The upper 95 % bound of the share that is wrong, by Clopper and Pearson."""
        if self.wrong == self.read:
            return 100.0
        return 100 * float(special.betaincinv(self.wrong + 1, self.read - self.wrong, _CONFIDENCE))

    @property
    def in_words(self) -> str:
        drawn = f"Random check: {self.read:,} read of {counted(self.drawn, 'ECG')} drawn."
        if not self.read:
            return drawn
        return (
            f"{drawn} Readers changed {self.changed:,} ({100 * self.changed / self.read:.0f} %). "
            f"QTs over {WRONG_MS:g} ms off or unmeasurable: {self.wrong:,}, where the risk "
            f"expected {self.expected_wrong:.1f}. Among all that need no review, their share is "
            f"at most {self.most_wrong_pct:.1f} %, with 95 % confidence."
        )


def compare_check(automatic: pd.DataFrame, final: pd.DataFrame, is_read: Mask) -> CheckResult:
    """The tables have the drawn ECGs, in one order."""
    before, after = (each.loc[is_read, _COMPARED].to_numpy(float) for each in (automatic, final))
    same = np.isclose(before, after, rtol=0, atol=_SAME_MS, equal_nan=True).all(axis=1)
    moved_ms = np.abs(after - before)[:, _COMPARED.index("qt_ms")]
    wrong = ~(moved_ms <= WRONG_MS)
    expected = float(automatic["risk"][is_read].sum())
    return CheckResult(len(final), len(same), int((~same).sum()), int(wrong.sum()), expected)
