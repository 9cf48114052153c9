"""What an automatic result follows from: its inputs, and the methods that made it."""

from overread.study.stages.methods import (
    AF_METHOD,
    BEAT_METHOD,
    CALIPER_METHOD,
    METHOD_UPDATES,
    METRIC_METHOD,
    STRIP_METHOD,
    Method,
    MethodUpdate,
    method_tags,
    put_methods,
    recorded_methods,
    require_methods,
    unavailable,
)
from overread.study.stages.stage import (
    Recordings,
    Stage,
    Store,
    ThreadedStage,
    by_key,
    digest,
    giving_way,
    inputs_version,
)
from overread.study.stages.threads import core_count

__all__ = [
    "AF_METHOD",
    "BEAT_METHOD",
    "CALIPER_METHOD",
    "METHOD_UPDATES",
    "METRIC_METHOD",
    "STRIP_METHOD",
    "Method",
    "MethodUpdate",
    "Recordings",
    "Stage",
    "Store",
    "ThreadedStage",
    "by_key",
    "core_count",
    "digest",
    "giving_way",
    "inputs_version",
    "method_tags",
    "put_methods",
    "recorded_methods",
    "require_methods",
    "unavailable",
]
