"""The concentrations at which the protocol asks for a prediction."""

import re
from typing import NamedTuple

from overread.ecg.errors import SettingsError

_NAMED = re.compile(
    r"(?:(?P<name>.+?)\s*[=:]\s*)?(?P<level>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)"
    r"\s*(?P<unit>[^\W\d_]+(?: ?/ ?[^\W\d_]+)?)?"
)


class NamedLevel(NamedTuple):
    name: str
    """An analyte or a treatment; empty for any."""
    concentration: float
    unit: str


def named_level(text: str) -> NamedLevel:
    """From `500`, `500 ng/mL` or `M1=120`."""
    if not (found := _NAMED.fullmatch(text.strip())):
        raise SettingsError(
            f"'{text}' is no concentration", remedy="Write 1500, 1500 ng/mL or ANALYTE=1500."
        )
    return NamedLevel(found["name"] or "", float(found["level"]), found["unit"] or "")
