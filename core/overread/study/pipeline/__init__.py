"""The list of stages, and the running of those that are stale."""

from overread.study.pipeline.risk import read_strips, reads_at_risk, replacing_warning
from overread.study.pipeline.runner import workers_ready
from overread.study.pipeline.stages import MEASUREMENT, STAGES, STRIPS, analyse, stale_recordings

__all__ = [
    "MEASUREMENT",
    "STAGES",
    "STRIPS",
    "analyse",
    "read_strips",
    "reads_at_risk",
    "replacing_warning",
    "stale_recordings",
    "workers_ready",
]
