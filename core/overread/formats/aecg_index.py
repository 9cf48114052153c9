"""What keeps the FDA's indexer (aecg-python) from listing an aECG as it should."""

from collections.abc import Iterator

import numpy as np

from overread.ecg.recording import Recording
from overread.ecg.times import dated
from overread.formats.aecg_codes import UNNAMED_LEAD, lead_code
from overread.formats.aecg_writer import TrialContext

_FRANK_LEADS = {"X", "Y", "Z"}
"""It takes them for standard leads, and then finds no name for them."""


def index_problems(strip: Recording, context: TrialContext) -> Iterator[str]:
    """Each as the start of a sentence, with `{}` for the files."""
    known = strip.identifiers
    if dated(strip.start) is None:
        yield "The FDA's indexer cannot index {}, whose recording has no date"
    if _FRANK_LEADS & set(strip.leads):
        yield "The FDA's indexer cannot index {}, as it fails on leads X, Y and Z"
    if not np.isfinite(strip.read()).any():
        yield "The FDA's indexer finds no samples in {}"
    if any(lead_code(lead) == UNNAMED_LEAD for lead in strip.leads):
        yield "The FDA's tools cannot draw every lead of {}, as some have no standard name"
    if not (context.subject or known.get("subject")):
        yield "The FDA's indexer finds no subject in {}"
    if not (context.time_point or known.get("time_h")):
        yield "The FDA's indexer finds no time point in {}"
