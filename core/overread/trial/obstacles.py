"""What keeps the data from showing that a drug has no effect."""

from overread.trial.analysis import TrialResults


def obstacles(results: TrialResults, treatment: str, endpoint: str) -> list[str]:
    """Each is a clause that can follow `No verdict:`. Without any, a negative result is earned."""
    return [results.outstanding] if results.outstanding else []
