"""A study's quality in figures: its buckets, its random check, its sites, the effect of review."""

import pandas as pd

from overread.quality.random_check import CHECKED, CheckResult, compare_check
from overread.quality.review_effect import compare_reads
from overread.quality.rule_counts import RuleCount, count_rules
from overread.quality.sites import compare_sites
from overread.study.ecgs import automatic_table, automatic_version
from overread.study.reading import VERDICTS, ecg_table
from overread.study.study import Study
from overread.trial.table.values import EXCLUDED

BUCKET_TITLES = {"bucket": "Bucket", "ecgs": "ECGs", "share_pct": "Share (%)", "read": "Read"}


def bucket_counts(study: Study) -> pd.DataFrame:
    """A row a bucket, best first: its ECGs, and how many of them a person has read."""

    def build() -> pd.DataFrame:
        table, names = ecg_table(study), list(study.protocol.quality.buckets)
        ecgs, read = (
            each.value_counts().reindex(names, fill_value=0).to_numpy()
            for each in (table["bucket"], table["bucket"][table["status"].isin(VERDICTS)])
        )
        share = 100 * ecgs / (ecgs.sum() or float("nan"))
        return pd.DataFrame({"bucket": names, "ecgs": ecgs, "share_pct": share, "read": read})

    return study.cached("bucket counts", build)


def rule_counts(study: Study) -> list[RuleCount]:
    """What each of the protocol's rules does, then each fixed one, then any budget."""

    def build() -> list[RuleCount]:
        return count_rules(automatic_table(study), study.protocol.quality)

    return study.cached("rule counts", build, (automatic_version(study), study.protocol))


def check_result(study: Study) -> CheckResult:
    """What readers have made of the ECGs drawn for the random check, less those excluded."""

    def build() -> CheckResult:
        final = ecg_table(study)
        final = final[final[CHECKED] & (final["status"] != EXCLUDED)]
        automatic = automatic_table(study).reindex(final.index)
        return compare_check(automatic, final, final["status"].isin(VERDICTS).to_numpy())

    return study.cached("random check", build)


def site_report(study: Study, by: str = "site") -> pd.DataFrame:
    """See `compare_sites`."""
    return compare_sites(automatic_table(study), study.protocol.quality, by)


def review_effect(
    study: Study, endpoint: str = "qtcf_ms", treatment: str | None = None
) -> pd.DataFrame:
    """See `compare_reads`. Without a treatment, all are pooled."""
    reviewed = ecg_table(study)
    if treatment is not None:
        reviewed = reviewed[reviewed["treatment"] == treatment]
    return compare_reads(automatic_table(study).reindex(reviewed.index), reviewed, endpoint)
