"""Which sites record worse ECGs than the rest, and in what way."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # Its `stats` is slow to load, and is loaded on first use.

from overread.ecg.arrays import Floats, Ints
from overread.quality.buckets import recorded_rows
from overread.quality.groups import BLANK
from overread.quality.settings import QualitySettings
from overread.quality.values import group_codes, numbers

FALSE_DISCOVERY_RATE = 0.05
LEAST_SESSIONS = 3
"""On each side of a comparison."""
LEAST_RATIO = 1.25
"""A large study proves differences that nobody would telephone a site about."""
MOST_SESSIONS_EXACT = 60
"""Beyond this, the rank test's normal approximation is close, and far quicker."""


@dataclass(frozen=True)
class Aspect:
    name: str
    title: str
    unit: str
    """A share of ECGs where it is %, and otherwise a median."""
    least_excess: float
    """Over the other sites, for it to matter."""
    advice: str


ASPECTS = (
    Aspect("review_pct", "To a reader", "%", 5, ""),
    Aspect("hf_noise_uv", "HF noise", "µV", 1, "Keep subjects warm, still and relaxed."),
    Aspect("lf_noise_uv", "LF noise", "µV", 10, "Prepare the skin, and let electrodes settle."),
    Aspect("mains_uv", "Mains hum", "µV", 2, "Move cables away from mains equipment."),
    Aspect("faulty_pct", "Faulty leads", "%", 2, "Check electrodes and cables."),
    Aspect("reversed_pct", "Limb reversal", "%", 2, "Retrain on limb cable placement."),
    Aspect("unmeasured_pct", "No QT", "%", 2, ""),
)
SITE_TITLES = {
    "site": "Site",
    "verdict": "Verdict",
    "ecgs": "ECGs",
    "sessions": "Sessions",
    **{each.name: f"{each.title} ({each.unit})" for each in ASPECTS},
    "why": "Why",
}
WORSE, ALIKE, TOO_FEW = "worse", "not shown worse", "too few to judge"
METHOD = (
    "Noise is a median over ECGs, and the rest are shares of ECGs. Each row is tested against all "
    "others together. ECGs through one set of electrodes count as one session. A finding must hold "
    f"at a false discovery rate of {FALSE_DISCOVERY_RATE:.0%}, and be {LEAST_RATIO} times the rest."
)


class _Comparison(NamedTuple):
    site: int
    aspect: Aspect
    own: float
    rest: float
    p: float


def _per_ecg(table: pd.DataFrame, settings: QualitySettings) -> pd.DataFrame:
    faults = sum(numbers(table, f"{fault}_leads") for fault in ("flat", "missing", "clipped"))
    return pd.DataFrame(
        {
            "review_pct": 100.0 * (table["bucket"] != settings.buckets[0]).to_numpy(),
            **{each.name: numbers(table, each.name) for each in ASPECTS if each.unit != "%"},
            "faulty_pct": 100.0 * (faults > 0),
            "reversed_pct": 100.0 * numbers(table, "limb_reversal"),
            "unmeasured_pct": 100.0 * np.isnan(numbers(table, "qt_ms")),
        }
    )


def _sessions(table: pd.DataFrame, sites: Ints) -> Ints:
    """ECGs through one set of electrodes share their faults, so together they count once."""
    alone = np.isfinite(numbers(table, "time_point_s")) | (table["subject"] == "").to_numpy()
    visits = group_codes(table, "subject", "period", "treatment", "visit")
    session = np.where(alone, -1 - group_codes(table, "recording_id"), visits)
    return group_codes(pd.DataFrame({"site": sites, "session": session}), "site", "session")


def _p_of_shares(shares: Floats, sites: Ints, count: int) -> Floats:
    """Fisher's exact test, on the sessions whose share is above the study's."""
    above = shares > shares.mean()
    hits, sizes = np.bincount(sites, above, count), np.bincount(sites, minlength=count)
    p: Floats = scipy.stats.hypergeom.sf(hits - 1, len(shares), above.sum(), sizes)
    return p


def _p_of_levels(levels: Floats, sites: Ints, count: int) -> Floats:
    """The Mann-Whitney test of each site against the rest."""
    total, sizes = len(levels), np.bincount(sites, minlength=count)
    p = np.ones(count)
    if total <= MOST_SESSIONS_EXACT:
        for site in np.flatnonzero((sizes > 0) & (sizes < total)):
            own, rest = levels[sites == site], levels[sites != site]
            p[site] = scipy.stats.mannwhitneyu(own, rest, alternative="greater").pvalue
        return p
    ranks = scipy.stats.rankdata(levels)
    excess = np.bincount(sites, ranks, count) - sizes * (total + 1) / 2 - 0.5
    spread = np.sqrt(sizes * (total - sizes) / (total - 1) * ranks.var())
    p[spread > 0] = scipy.stats.norm.sf(excess[spread > 0] / spread[spread > 0])
    return p


def _compared(
    aspect: Aspect, ecgs: pd.Series, sites: Ints, sessions: Ints, own: Floats
) -> Iterator[_Comparison]:
    share = aspect.unit == "%"
    each = ecgs.groupby(sessions).agg("mean" if share else "median").dropna()
    if len(each) < 2 * LEAST_SESSIONS:
        return
    site_of_session = pd.Series(sites).groupby(sessions).first()[each.index].to_numpy()
    p = (_p_of_shares if share else _p_of_levels)(each.to_numpy(), site_of_session, len(own))
    sizes = np.bincount(site_of_session, minlength=len(own))
    for site in np.flatnonzero(np.minimum(sizes, len(each) - sizes) >= LEAST_SESSIONS):
        rest = np.nan
        if p[site] < FALSE_DISCOVERY_RATE:
            rest = ecgs[sites != site].agg("mean" if share else "median")
        yield _Comparison(int(site), aspect, own[site], rest, p[site])


def _finding(each: _Comparison) -> str:
    aspect = each.aspect
    return (
        f"{aspect.title}: {each.own:.1f} {aspect.unit} against {each.rest:.1f} {aspect.unit} "
        f"elsewhere (p = {each.p:.1g}). {aspect.advice}"
    ).strip()


def compare_sites(table: pd.DataFrame, settings: QualitySettings, by: str = "site") -> pd.DataFrame:
    """A row a site, worse ones first, with the columns of `SITE_TITLES`.

    `table` holds automatic reads with their buckets. `by` may name another column, such as device.
    """
    table = table[recorded_rows(table)]
    sites, names = pd.factorize(table[by].astype(str).replace("", BLANK), sort=True)
    ecgs, sessions = _per_ecg(table, settings), _sessions(table, sites)
    how = {each.name: "mean" if each.unit == "%" else "median" for each in ASPECTS}
    summary = ecgs.groupby(sites).agg(how)
    comparisons = [
        comparison
        for each in ASPECTS
        for comparison in _compared(
            each, ecgs[each.name], sites, sessions, summary[each.name].to_numpy()
        )
    ]
    findings: list[list[str]] = [[] for _ in names]
    adjusted = scipy.stats.false_discovery_control([each.p for each in comparisons])
    for each, rate in zip(comparisons, adjusted, strict=True):
        matters = each.own >= max(LEAST_RATIO * each.rest, each.rest + each.aspect.least_excess)
        if rate < FALSE_DISCOVERY_RATE and matters:
            findings[each.site].append(_finding(each))
    judged = {each.site for each in comparisons}
    columns: dict[str, Any] = {
        "site": names,
        "verdict": [
            WORSE if found else ALIKE if site in judged else TOO_FEW
            for site, found in enumerate(findings)
        ],
        "ecgs": np.bincount(sites, minlength=len(names)),
        "sessions": pd.Series(sessions).groupby(sites).nunique(),
        "why": pd.Series([" ".join(found) for found in findings], dtype=str),
    }
    report = summary.assign(**columns)[list(SITE_TITLES)]
    order = np.lexsort((-report["review_pct"], report["verdict"] != WORSE))
    return report.iloc[order].reset_index(drop=True)


def conclusions(report: pd.DataFrame, kind: str) -> list[str]:
    """A line for each site that is worse. `kind` says what was compared, such as Site."""
    worse, unjudged = report[report["verdict"] == WORSE], (report["verdict"] == TOO_FEW).sum()
    lines = [
        f"{kind} “{name}” is worse than the rest. {why}"
        for name, why in zip(worse["site"], worse["why"], strict=True)
    ]
    if not lines and unjudged < len(report):
        lines.append("None is shown to be worse than the rest.")
    if unjudged:
        lines.append(
            f"{unjudged} of {len(report)} cannot be judged: that takes {LEAST_SESSIONS} recording "
            "sessions of its own, and as many elsewhere."
        )
    return lines
