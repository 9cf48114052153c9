"""Lead names and the arithmetic of the limb leads."""

import re
from collections.abc import Sequence

STANDARD = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

# Einthoven's and Goldberger's leads as weights of I and II.
FROM_I_AND_II = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}

_KNOWN = {name.upper(): name for name in (*STANDARD, "X", "Y", "Z", "MLII", "MLIII")}
_PREFIX = re.compile(r"^(MDC_ECG_LEAD_|(ECG|EKG|LEAD)[ _-]*)+")


def standard_name(label: str) -> str:
    """`avr`, `Lead aVR` and `ECG AVR` are all aVR. A name we do not know stays as it is."""
    return _KNOWN.get(_PREFIX.sub("", label.strip().upper()), label.strip())


def independent(leads: Sequence[str]) -> list[int]:
    """Indexes of the leads that are not just sums of I and II."""
    redundant = FROM_I_AND_II if "I" in leads and "II" in leads else {}
    return [index for index, lead in enumerate(leads) if lead not in redundant]


def distinct(labels: Sequence[str]) -> tuple[str, ...]:
    """Standard names, with blank and repeated ones numbered so that each lead has its own."""
    names: list[str] = []
    for number, label in enumerate(labels, 1):
        name = standard_name(label) or f"ECG{number}"
        while name in names:
            name = f"{name} ({number})"
        names.append(name)
    return tuple(names)
