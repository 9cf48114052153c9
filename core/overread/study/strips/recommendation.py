"""What a sweep says should be done, in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from overread.extract.precision import ALPHA, MARGIN_MS, POWER, TRUE_EFFECT_MS, subjects_needed

FIXED_TIME = "fixed time"
"""Among the rules, for comparison."""
LEAST_YIELD_PERCENT = 95.0
LEAST_SUBJECTS = 6
"""With fewer, one poor ECG decides."""
LARGEST_SHARE_OF_SD = 0.95
"""A smaller gain is not worth an amendment."""
_DESIGN = (
    f"Subjects are for a crossover that excludes {MARGIN_MS:g} ms at one time point when the true "
    f"effect is {TRUE_EFFECT_MS:g} ms (one-sided {100 * ALPHA:g} %, power {100 * POWER:g} %)."
)


@dataclass(frozen=True)
class Recommendation:
    headline: str
    reasons: str
    basis: str = ""
    """What the figures rest on, and assume."""
    row: int | None = None
    """The sweep's row to change to; None where no change is recommended."""
    subjects_saved: int = 0


def recommend(
    table: pd.DataFrame, titles: Sequence[str], subjects: int, *, across_days: bool
) -> Recommendation:
    """The lowest baseline SD among the rows that save a subject even at their upper bound.

    `titles` name the rows, and `subjects` counts those that the SDs come from.
    """
    usual = table[table["in_force"]].iloc[0]
    usual_sd_ms = usual["baseline_sd_ms"]
    sound = ~table["in_force"] & (table["fault"] == "")
    fit = table[sound & (table["yield_percent"] >= LEAST_YIELD_PERCENT)]
    of_yield = _of_yield(usual["yield_percent"], fit, titles)
    if pd.isna(usual_sd_ms):
        return Recommendation(
            "No recommendation: no subject has a QTcF at two drug-free time points.",
            "Add time points whose windows end before the dose, or name the baseline day. The "
            "spread of replicates will not do: it flatters short windows, whose strips lie side "
            f"by side.{of_yield}",
        )
    between = "drug-free time points" + (
        " on different days, which overstates it" if across_days else " of one recording"
    )
    counted = f"{subjects} subject{'s' * (subjects > 1)}"
    basis = f"The SD is between {between}, in {counted}. No QT after a dose is measured. {_DESIGN}"
    if subjects < LEAST_SUBJECTS:
        headline = f"No recommendation: too few data, from {counted}."
        reasons = f"It takes {LEAST_SUBJECTS} with two drug-free time points each.{of_yield}"
        return Recommendation(headline, reasons, basis)
    before = int(usual["subjects_needed"])
    standing = f"They give an SD of {usual_sd_ms:.1f} ms, for {before} subjects."
    lower = fit[fit["baseline_sd_ms"] <= LARGEST_SHARE_OF_SD * usual_sd_ms]
    surely_saved = before - lower["baseline_sd_upper_ms"].map(subjects_needed)
    sure = lower[surely_saved >= 1]
    if sure.empty:
        rival = f"No other with a yield of {LEAST_YIELD_PERCENT:g} % is clearly lower."
        if not lower.empty:
            best = lower.loc[number := lower["baseline_sd_ms"].idxmin()]
            rival = (
                f"With {titles[number]} it is {best['baseline_sd_ms']:.1f} ms, for "
                f"{best['subjects_needed']:.0f}, but a saving could be chance."
            )
        return Recommendation("Keep these settings.", f"{standing} {rival}{of_yield}", basis)
    best = sure.loc[number := sure["baseline_sd_ms"].idxmin()]
    saved = before - int(best["subjects_needed"])
    reasons = (
        f"The SD of QTcF falls from {usual_sd_ms:.1f} to {best['baseline_sd_ms']:.1f} ms, with a "
        f"yield of {best['yield_percent']:.0f} %. The best of many tries is flattered, so count "
        f"on saving {surely_saved[number]:.0f}."
    )
    if best["setting"] == "replicates":
        reasons += " Each replicate is one more ECG to read."
    headline = f"Recommended: {titles[number]}, which would save {saved} of {before} subjects."
    return Recommendation(headline, reasons, basis, int(number), saved)


def _of_yield(yield_percent: float, fit: pd.DataFrame, titles: Sequence[str]) -> str:
    """Fewer replicates or fixed times raise the yield, but find no more stable strips."""
    if yield_percent >= LEAST_YIELD_PERCENT:
        return ""
    low = f" Your yield is only {yield_percent:.1f} %"
    searched = (fit["setting"] != "replicates") & (fit["value"] != FIXED_TIME)
    found = fit.loc[searched, "yield_percent"]
    if found.empty:
        return f"{low}: Window shows what is rejected."
    return f"{low}; {titles[found.idxmax()]} gives {found.max():.1f} %."
