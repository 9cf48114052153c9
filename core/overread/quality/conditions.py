"""The tests that rules are made of, and how they are written: `hf_noise_uv[V1,V2] > p95`."""

import difflib
import re
from dataclasses import dataclass
from functools import lru_cache

from overread.ecg.errors import SettingsError
from overread.ecg.leads import standard_name
from overread.quality.catalogue import LEAD_SETS, METRICS, WORST_LEAD, Metric, Reference

ABSOLUTE, PERCENTILE, REFERENCE_SD = "absolute", "percentile", "reference"
ABSENT = "is absent"
SIGNS = (">", ">=", "<", "<=", ABSENT)
_WRITTEN = re.compile(
    r"(?P<metric>\w+)\s*(\[(?P<leads>.*)\])?\s*"
    r"(is\s+absent|(?P<sign>[<>]=?)\s*(?P<p>p)?(?P<number>[-+]?(\d+[.,]?\d*|\.\d+))"
    r"\s*(?P<sd>sd)?)",
    re.IGNORECASE,
)
_AS_TYPED = str.maketrans({"−": "-", "–": "-", "≥": ">=", "≤": "<="})
_EITHER_NUMBER = re.compile(r"[1-9],\d{3}(?!\d)")
"""1,500 is one and a half to some people."""
_EXAMPLES = "Write it like 'hf_noise_uv > 20', 'hf_noise_uv[II] > p95' or 'qtcf_ms < -3sd'."


@dataclass(frozen=True)
class Reading:
    """A metric on a set of leads. No leads means all of them."""

    name: str
    leads: tuple[str, ...] = ()

    @property
    def metric(self) -> Metric:
        return METRICS[self.name]

    @property
    def title(self) -> str:
        leads = ", ".join(self.leads)
        if leads == WORST_LEAD or leads in LEAD_SETS:
            leads = f"the {leads} lead{'' if leads == WORST_LEAD else 's'}"
        return f"{self.metric.title} in {leads}" if leads else self.metric.title

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.metric.unit})" if self.metric.unit else self.title

    @property
    def reference(self) -> Reference | None:
        """None on other leads than the reference was measured on."""
        return self.metric.reference if self.leads == self.metric.usual_leads else None


@dataclass(frozen=True)
class Condition:
    reading: Reading
    sign: str = ">"
    number: float = 0.0
    basis: str = ABSOLUTE

    def __str__(self) -> str:
        reading = self.reading
        subject = f"{reading.name}[{','.join(reading.leads)}]" if reading.leads else reading.name
        if self.sign == ABSENT:
            return f"{subject} {ABSENT}"
        number = f"{self.number:.6f}".rstrip("0").rstrip(".")
        limit = {PERCENTILE: f"p{number}", REFERENCE_SD: f"{number}sd"}.get(self.basis, number)
        return f"{subject} {self.sign} {limit}"

    @property
    def in_words(self) -> str:
        if self.sign == ABSENT:
            return f"{self.reading.title} {ABSENT}"
        limit = {
            ABSOLUTE: f"{self.number:g} {self.reading.metric.unit}".strip(),
            PERCENTILE: f"percentile {self.number:g}",
            REFERENCE_SD: f"reference mean {self.number:+g} SD",
        }[self.basis]
        return f"{self.reading.title} {self.sign} {limit}"


def leads_from(typed: str) -> tuple[str, ...]:
    """Lead names from `v1, v2`, `limb`, `chest` or `worst`; none for `all` or an empty text."""
    names = [name.strip() for name in re.split("[,;]", typed) if name.strip()]
    leads = tuple(
        name.lower() if name.lower() in (*LEAD_SETS, WORST_LEAD, "all") else standard_name(name)
        for name in names
    )
    return () if "all" in leads else tuple(dict.fromkeys(leads))


@lru_cache(maxsize=1024)
def parse_condition(text: str) -> Condition:
    """A rule's condition from its text. Raises SettingsError, with a remedy, if it is none."""
    written = _WRITTEN.fullmatch(text.strip().translate(_AS_TYPED))
    if written is None or (written["p"] and written["sd"]) or _EITHER_NUMBER.search(text):
        raise SettingsError(f"'{text}' is not a condition", remedy=_EXAMPLES)
    name = written["metric"].lower()
    if name not in METRICS:
        (nearest,) = difflib.get_close_matches(name, METRICS, n=1, cutoff=0)
        raise SettingsError(f"'{name}' is not a metric", remedy=f"Did you mean '{nearest}'?")
    reading = Reading(name, leads_from(written["leads"] or ""))
    if reading.leads and not reading.metric.per_lead:
        raise SettingsError(f"{name} is not measured by lead", remedy="Leave the leads out.")
    if not written["sign"]:
        return Condition(reading, ABSENT)
    basis = PERCENTILE if written["p"] else REFERENCE_SD if written["sd"] else ABSOLUTE
    number = float(written["number"].replace(",", "."))
    if basis == PERCENTILE and not 0 <= number <= 100:
        raise SettingsError(f"percentile {number:g} is outside 0 to 100")
    if basis == REFERENCE_SD and reading.reference is None:
        usual = Reading(name, reading.metric.usual_leads)
        raise SettingsError(
            f"{reading.title} has no reference mean and SD",
            remedy=f"Use {usual.title if usual.reference else 'a value'}, or a percentile.",
        )
    return Condition(reading, written["sign"], number, basis)
