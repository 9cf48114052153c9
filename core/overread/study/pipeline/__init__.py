"""The list of stages, and the running of those that are stale."""

from overread.study.pipeline.risk import read_strips, reads_at_risk, replacing_warning
from overread.study.pipeline.stages import MEASUREMENT, STAGES, STRIPS, analyse, stale_recordings
from overread.study.pipeline.workers import serve

__all__ = [
    "MEASUREMENT",
    "STAGES",
    "STRIPS",
    "analyse",
    "read_strips",
    "reads_at_risk",
    "replacing_warning",
    "serve",
    "stale_recordings",
]
