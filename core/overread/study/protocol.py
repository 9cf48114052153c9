"""Every setting of a study, and its TOML form."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from overread.ecg.errors import SettingsError
from overread.ecg.settings import from_plain, setting, to_plain
from overread.extract.settings import ExtractionSettings
from overread.formats.output import replacing
from overread.measure.settings import MeasurementSettings
from overread.quality.buckets import QualitySettings


@dataclass(frozen=True)
class Protocol:
    """A room adds its section here, and gains its TOML keys, its form and its place in the log."""

    title: str = setting("", "Title", "The study's name, as reports show it.")
    extraction: ExtractionSettings = setting(
        ExtractionSettings(), "Extraction", "Which strips are taken from each Holter."
    )
    measurement: MeasurementSettings = setting(
        MeasurementSettings(), "Measurement", "How calipers are placed."
    )
    quality: QualitySettings = setting(QualitySettings(), "Quality", "Which ECGs need a reader.")


def read_protocol(path: Path) -> Protocol:
    try:
        return from_plain(Protocol, tomllib.loads(path.read_text("utf-8-sig")))
    except SettingsError as error:
        raise SettingsError(error.cause, path, error.remedy) from None
    except (OSError, ValueError) as error:
        raise SettingsError(f"cannot be read as TOML ({error})", path) from None


def write_protocol(protocol: Protocol, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(tomli_w.dumps(to_plain(protocol)), "utf-8")
