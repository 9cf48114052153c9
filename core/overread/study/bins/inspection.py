"""A binned period worked through again, to show the steps that the project does not store."""

from overread.bins.analysis import AveragedPeriod, averaged_period
from overread.bins.correction import Correction, correction
from overread.ecg.beats import Beats
from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.study.bins.stage import BINNING_METHODS
from overread.study.bins.tables import run_table
from overread.study.holter import final_beats
from overread.study.recordings import open_recording
from overread.study.stages import require_methods
from overread.study.study import Study


def _inputs(study: Study, run_id: str) -> tuple[Recording, Beats, tuple[float, float]]:
    require_methods(study, BINNING_METHODS, "showing how templates were made")
    if run_id not in (runs := run_table(study)).index:
        raise SettingsError("the period is not binned with today's settings", remedy="Bin it.")
    run = runs.loc[run_id]
    recording = open_recording(study, run.recording_id)
    return recording, final_beats(study, run.recording_id), (run.start_s, run.end_s)


def averaged_run(study: Study, run_id: str, progress: Progress) -> AveragedPeriod:
    """The sums behind a run's templates, of both models. It needs the Holter's file."""
    return averaged_period(*_inputs(study, run_id), study.protocol.bins, progress)


def correction_of_run(study: Study, run_id: str, progress: Progress) -> Correction:
    """A run's beats before and after their jitter is corrected. It needs the Holter's file."""
    protocol = study.protocol
    return correction(*_inputs(study, run_id), protocol.bins, protocol.measurement, progress)
