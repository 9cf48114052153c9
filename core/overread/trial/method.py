"""The by-time model, in words."""

from overread.ecg.words import listed
from overread.trial.models.repeated import UNSTRUCTURED, RepeatedFit

_SIMPLE = (
    "Simple model: a paired t interval in a crossover, from the subjects who have both treatments, "
    "and Welch's between parallel groups. It is not adjusted for baseline or period."
)


def method_text(fit: RepeatedFit | str | None) -> str:
    """`fit` is the mixed model, or why there is none; None where none was asked for."""
    if fit is None:
        return _SIMPLE
    if isinstance(fit, str):
        return f"The mixed model could not be fitted, since {fit}. {_SIMPLE}"
    terms = listed(["treatment", "time", "their interaction", *fit.adjusted_for])
    sentences = [f"Repeated-measures mixed model with {terms}, and Kenward-Roger intervals."]
    if fit.covariance == UNSTRUCTURED:
        sentences.append("The covariance is unstructured.")
    else:
        sentences.append(
            f"The covariance is {fit.covariance}; for an unstructured one, "
            f"{fit.why_not_unstructured}."
        )
    if fit.subject_sd is not None:
        size = f"SD {fit.subject_sd:.1f}" if fit.subject_sd else "estimated as none"
        sentences.append(f"A subject's periods share a random effect ({size}).")
    sentences += [f"It lacks {term}, since {why}." for term, why in fit.not_adjusted_for.items()]
    return " ".join(sentences)
