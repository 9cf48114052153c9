"""The protocol's [quality] section."""

from dataclasses import dataclass, replace

from overread.ecg.errors import SettingsError
from overread.ecg.settings import setting
from overread.quality.rules import AVERAGE, DEFAULT_RULES, GOOD, LOW, Rule

ANNOTATION_COLUMNS = {
    "RR": "rr_ms",
    "PR": "pr_ms",
    "QRS": "qrs_ms",
    "QT": "qt_ms",
    "JTpeak": "jtpeak_ms",
    "TpeakTend": "tpeak_tend_ms",
}


@dataclass(frozen=True)
class QualitySettings:
    buckets: tuple[str, ...] = setting(
        (GOOD, AVERAGE, LOW),
        "Buckets",
        "From best to worst. The first needs no review; the last is read by hand.",
        common=True,
    )
    annotations: tuple[str, ...] = setting(
        ("RR", "PR", "QRS", "QT"),
        "Annotations",
        f"The intervals that each ECG should yield, from {', '.join(ANNOTATION_COLUMNS)}.",
        choices=tuple(ANNOTATION_COLUMNS),
    )
    rules: tuple[Rule, ...] = setting(
        DEFAULT_RULES, "Rules", "An ECG goes to the worst bucket of the rules that it meets."
    )
    read_percent: float = setting(
        0.0,
        "Read (%)",
        "A budget: the riskiest ECGs are over-read until this share of all goes to a reader. "
        "0 sets none.",
        low=0,
        high=100,
        formerly=0.0,
        common=True,
    )
    wrong_percent: float = setting(
        0.0,
        "Leave wrong (%)",
        "A budget: the riskiest ECGs are over-read until at most this share of all is expected to "
        "stay unread with a QT over 20 ms off. 0 sets none.",
        low=0,
        high=100,
        formerly=0.0,
        common=True,
    )
    check_percent: float = setting(
        2.0,
        "Random check (%)",
        "Each ECG of the best bucket has this chance to join the reader's queue.",
        low=0,
        high=100,
        formerly=0.0,
        common=True,
    )
    check_seed: int = setting(
        1,
        "Seed of the check",
        "The same seed always draws the same ECGs.",
        low=0,
        formerly=1,
        used=lambda settings: settings.check_percent > 0,
    )

    @property
    def has_budget(self) -> bool:
        return bool(self.read_percent or self.wrong_percent)

    def is_in_force(self, rule: Rule) -> bool:
        """A budget takes the place of the rules that ask for an over-read by risk alone."""
        by_risk_alone = rule.is_on_risk and len(rule.when) == 1
        over_reads = rule.bucket == self.buckets[1]
        return not (self.has_budget and by_risk_alone and over_reads)

    def duty(self, bucket: str) -> str:
        """What a reader does with the bucket's ECGs."""
        ends = {self.buckets[0]: "no review", self.buckets[-1]: "read by hand"}
        return ends.get(bucket, "over-read")

    def __post_init__(self) -> None:
        names = {name.strip().casefold() for name in self.buckets} - {""}
        if len(names) < max(len(self.buckets), 2):
            raise SettingsError(
                "quality needs two or more buckets, each with a name of its own",
                remedy="List them from best to worst.",
            )
        spelled = {name.casefold(): name for name in self.buckets}
        rules = (replace(r, bucket=spelled.get(r.bucket.casefold(), r.bucket)) for r in self.rules)
        object.__setattr__(self, "rules", tuple(rules))
        for number, rule in enumerate(self.rules, 1):
            called = f"quality rule '{rule.title or number}'"
            if not rule.when:
                raise SettingsError(f"{called} has no condition", remedy="Give it a `when`.")
            if rule.bucket not in self.buckets[1:]:
                raise SettingsError(
                    f"{called} cannot put ECGs in '{rule.bucket}'",
                    remedy=f"Give each rule one of the buckets {', '.join(self.buckets[1:])}.",
                )
