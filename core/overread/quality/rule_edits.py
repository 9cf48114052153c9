"""Changes to the buckets that keep the rules valid."""

from dataclasses import replace

from overread.quality.settings import QualitySettings


def _rebucketed(
    settings: QualitySettings, buckets: list[str], old: str, new: str
) -> QualitySettings:
    rules = (replace(rule, bucket=new) if rule.bucket == old else rule for rule in settings.rules)
    return replace(settings, buckets=tuple(buckets), rules=tuple(rules))


def with_bucket_renamed(settings: QualitySettings, old: str, new: str) -> QualitySettings:
    """The settings with a bucket renamed, in its rules too."""
    buckets = [new if name == old else name for name in settings.buckets]
    return _rebucketed(settings, buckets, old, new)


def with_bucket_added(settings: QualitySettings, name: str, after: str) -> QualitySettings:
    """The settings with a new bucket after `after`.

    It is never the best or the worst, so that no ECG changes its kind of review.
    """
    buckets = list(settings.buckets)
    buckets.insert(min(buckets.index(after) + 1, len(buckets) - 1), name)
    return replace(settings, buckets=tuple(buckets))


def with_bucket_removed(settings: QualitySettings, name: str) -> QualitySettings:
    """The settings without this bucket.

    Its rules go to the next worse bucket, or the worst left, so no ECG loses its reader. When the
    best goes, the second needs no review, so its rules move down in the same way.
    """
    place = settings.buckets.index(name)
    buckets = [each for each in settings.buckets if each != name]
    replacement = buckets[min(max(place, 1), len(buckets) - 1)]
    return _rebucketed(settings, buckets, name if place else buckets[0], replacement)
