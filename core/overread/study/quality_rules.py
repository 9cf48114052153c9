"""Keep a study's buckets and rules, and pass them to another study."""

from dataclasses import replace

from overread.quality.settings import QualitySettings
from overread.study.study import Study


def set_rules(study: Study, quality: QualitySettings, reason: str = "") -> None:
    study.set_protocol(replace(study.protocol, quality=quality), reason)
