"""Lead names and the arithmetic of the limb leads."""

import re
from collections.abc import Sequence
from functools import lru_cache

STANDARD = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

# Einthoven's and Goldberger's leads as weights of I and II.
FROM_I_AND_II = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}

INVERTED_AVR = "-aVR"
"""As Cabrera's sequence has it."""
CHEST = tuple(f"V{number}{side}" for side in ("", "R") for number in range(1, 10))
NAMED = (
    *(*STANDARD[:6], *CHEST, "X", "Y", "Z", "V", "ES", "AS", "AI", "MLI", "MLII", "MLIII"),
    INVERTED_AVR,
    *(f"MCL{number}" for number in ("", *range(1, 7))),
    *("CM5", "CC5", "CS5", "CM2", "CM4"),
)
_KNOWN = {name.upper(): name for name in NAMED} | {
    **{"VX": "X", "VY": "Y", "VZ": "Z", "DI": "I", "DII": "II", "DIII": "III"},
    **{"E-S": "ES", "A-S": "AS", "A-I": "AI"},
    **{f"RV{number}": f"V{number}R" for number in range(1, 10)},
}
_PREFIX = re.compile(r"^(MDC_ECG_LEAD_|(ECG|EKG|LEAD)(-|[ _:]*))+")
_SUFFIX = re.compile(r"\s*\((EINTHOVEN|GOLDBERGER|WILSON|FRANK)\)$|-REF$|[ _-]+(ECG|EKG)$")
_LIKE_A_LEAD = re.compile(r"E[CK]G|^LEAD|^(MOD\.)?(V|D|ML|CM|CC|CS) ?\d", re.IGNORECASE)
_SCALP = re.compile(r"EEG|^(FP|[FCPO]Z|[FPOT]\d)", re.IGNORECASE)
_OTHER_SIGNAL = re.compile(
    r"EEG|EOG|EMG|RESP|PLETH|PPG|S[AP]O2|CO2|PRESS|TEMP|FLOW|SOUND|PCG|ACCEL|MARKER|ANNOT|IMPED"
    r"|(?<![A-Z])(ABP|ART|BP|NIBP|CVP|PAP|ICP|EDA|GSR|SCG|ACC|HR|RR|STATUS)(?![A-Z])",
    re.IGNORECASE,
)


@lru_cache(maxsize=1024)
def standard_name(label: str) -> str:
    """`avr`, `Lead aVR` and `ECG AVR` are all aVR. A name we do not know stays as it is."""
    plain = " ".join("".join(c if c.isprintable() else " " for c in label).split())
    return _KNOWN.get(_SUFFIX.sub("", _PREFIX.sub("", plain.upper())), plain)


def ecg_channels(labels: Sequence[str]) -> list[int]:
    """Which of a file's voltage channels are ECG.

    Those named so; where none is, all that are not named as something else.
    """
    possible = [index for index, label in enumerate(labels) if not _OTHER_SIGNAL.search(label)]
    named = [index for index in possible if names_a_lead(labels[index])]
    return named or ([] if any(map(_SCALP.search, labels)) else possible)


def names_a_lead(label: str) -> bool:
    return standard_name(label) in NAMED or bool(_LIKE_A_LEAD.search(label))


def standard_weights(stored: Sequence[str]) -> dict[str, dict[int, float]]:
    """Every lead that these give, in the standard order, as weights of their indexes.

    Any two of I, II and III give the other limb leads.
    """
    weights = {lead: {index: 1.0} for index, lead in enumerate(stored)}
    if INVERTED_AVR in weights and "aVR" not in weights:
        del weights[INVERTED_AVR]
        weights["aVR"] = {stored.index(INVERTED_AVR): -1.0}
    limbs = {"I": (1.0, 0.0), "II": (0.0, 1.0), **FROM_I_AND_II}
    pair = [lead for lead in ("I", "II", "III") if lead in stored][:2]
    if len(pair) == 2:
        (a, b), (c, d) = limbs[pair[0]], limbs[pair[1]]
        for lead, (of_i, of_ii) in limbs.items():
            # Cramer's rule; the determinant is 1 for every pair.
            shares = (of_i * d - of_ii * c, of_ii * a - of_i * b)
            weights.setdefault(lead, dict(zip(map(stored.index, pair), shares, strict=True)))
    return {lead: weights[lead] for lead in (*STANDARD, *stored) if lead in weights}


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
