"""The by-time model, in words."""

from overread.ecg.words import listed
from overread.trial.by_time.fits import TreatmentFits
from overread.trial.models.repeated import UNSTRUCTURED, RepeatedFit

_SIMPLE = (
    "Simple model: a paired t interval in a crossover, from the subjects who have both treatments, "
    "and Welch's between parallel groups. It is not adjusted for baseline or period."
)


def method_text(fits: TreatmentFits | str | None, placebo: str) -> str:
    """`fits` are the mixed models, or why there are none; None where none was asked for."""
    if fits is None:
        return _SIMPLE
    if isinstance(fits, str):
        return f"The mixed model could not be fitted, since {fits}. {_SIMPLE}"
    drugs = {name: fit for name, fit in fits.items() if name != placebo} or fits
    terms = dict.fromkeys(term for fit in drugs.values() for term in fit.adjusted_for)
    named = listed(["treatment", "time", "their interaction", *terms])
    sentences = [f"Repeated-measures mixed model with {named}, and Kenward-Roger intervals."]
    if len(set(fits.values())) > 1:
        beside = "with placebo alone" if placebo else "alone"
        sentences.append(f"The treatments' scatter differs, so each drug is fitted {beside}.")
    whose: dict[str, list[str]] = {}
    for name, fit in drugs.items():
        for clause in _particulars(fit):
            whose.setdefault(clause, []).append(name)
    for clause, names in whose.items():
        said = clause if len(names) == len(drugs) else f"for {listed(names)}, {clause}"
        sentences.append(f"{said[0].upper()}{said[1:]}.")
    return " ".join(sentences)


def _particulars(fit: RepeatedFit) -> list[str]:
    whose = "each arm's own" if fit.by_treatment else "the"
    covariance = f"{whose} covariance is {fit.covariance}"
    if fit.covariance != UNSTRUCTURED:
        covariance += f" (not unstructured, since {fit.why_not_unstructured})"
    clauses = [covariance]
    if fit.subject_sd is not None:
        size = "" if fit.subject_sd else ", whose variance is estimated as 0"
        clauses.append(f"a subject's periods share a random effect{size}")
    return clauses + [f"it lacks {term}, since {why}" for term, why in fit.not_adjusted_for.items()]
