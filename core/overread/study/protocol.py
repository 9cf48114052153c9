"""Every setting of a study."""

from dataclasses import dataclass

from overread.atrial.settings import AtrialSettings
from overread.bins.settings import BinSettings
from overread.ecg.settings import setting
from overread.extract.settings import ExtractionSettings
from overread.measure.settings import MeasurementSettings
from overread.quality.settings import QualitySettings
from overread.trial.settings import TrialSettings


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
    bins: BinSettings = setting(BinSettings(), "RR bins", "How beats are averaged by heart rate.")
    atrial: AtrialSettings = setting(
        AtrialSettings(), "Atrial", "How AF and premature atrial beats are found."
    )
    trial: TrialSettings = setting(TrialSettings(), "Trial", "How the drug's effect is estimated.")
