"""The table of quality metrics, and its reports."""

from overread.study.quality.reports import (
    BUCKET_TITLES,
    bucket_counts,
    check_result,
    review_effect,
    rule_counts,
    site_report,
)
from overread.study.quality.table import (
    follow_calipers,
    manifest_columns,
    quality_table,
    unfollowed,
)

__all__ = [
    "BUCKET_TITLES",
    "bucket_counts",
    "check_result",
    "follow_calipers",
    "manifest_columns",
    "quality_table",
    "review_effect",
    "rule_counts",
    "site_report",
    "unfollowed",
]
