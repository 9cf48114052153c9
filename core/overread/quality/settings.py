"""The protocol's [quality] section."""

from dataclasses import dataclass, replace

from overread.ecg.errors import SettingsError
from overread.ecg.settings import setting
from overread.quality.conditions import Condition, parse_condition

GOOD, AVERAGE, LOW = "good", "average", "low"
ANNOTATION_COLUMNS = {
    "RR": "rr_ms",
    "PR": "pr_ms",
    "QRS": "qrs_ms",
    "QT": "qt_ms",
    "JTpeak": "jtpeak_ms",
    "TpeakTend": "tpeak_tend_ms",
}


@dataclass(frozen=True)
class Rule:
    name: str = setting("", "Name", "What an ECG shows as the reason for its bucket.")
    bucket: str = setting(LOW, "Bucket", "Where the rule puts an ECG.")
    when: tuple[str, ...] = setting(
        (), "When", "Conditions, all of which must hold.", check=parse_condition
    )

    @property
    def conditions(self) -> list[Condition]:
        return [parse_condition(text) for text in self.when]

    @property
    def title(self) -> str:
        return self.name or " and ".join(each.in_words for each in self.conditions)


# Noise sends an ECG to low just beyond the worst that Challenge 2011 graded acceptable: see
# tests/benchmarks/quality_rules.py. Slow drift has no jump, and the baseline spline removes it.
DEFAULT_RULES = (
    Rule("Flat lead", LOW, ("flat_leads > 0",)),
    Rule("Missing lead", LOW, ("missing_leads > 0",)),
    Rule("Clipped lead", LOW, ("clipped_leads > 0",)),
    Rule("Loose electrode", LOW, ("mains_uv[worst] > 50", "jump_uv[worst] > 300")),
    Rule("Electrode jumps", LOW, ("jump_uv[worst] > 1500",)),
    Rule("Large artefacts", LOW, ("noise_uv[worst] > 1150", "jump_uv[worst] > 500")),
    Rule("Beats buried in noise", LOW, ("noise_to_qrs_pct > 3.8",)),
    Rule("One lead buried in noise", LOW, ("noise_to_qrs_pct[worst] > 15",)),
    Rule("QT is probably wrong", LOW, ("risk > 0.8",)),
    Rule("Limb leads may be reversed", AVERAGE, ("limb_reversal > 0",)),
    Rule("QT may be wrong", AVERAGE, ("risk > 0.2",)),
    Rule("Very long QTcF", AVERAGE, ("qtcf_ms > 500",)),
    Rule("Very short QTcF", AVERAGE, ("qtcf_ms < 320",)),
    Rule("Mains hum", AVERAGE, ("mains_uv[worst] > 25",)),
    Rule("Muscle noise", AVERAGE, ("hf_noise_uv > 2sd",)),
    Rule("Unsteady baseline", AVERAGE, ("jump_uv[worst] > 600",)),
    Rule("Weak or noisy lead", AVERAGE, ("noise_to_qrs_pct[worst] > 6",)),
    Rule("Many abnormal beats", AVERAGE, ("qrs_regularity_pct < 75",)),
)


@dataclass(frozen=True)
class QualitySettings:
    buckets: tuple[str, ...] = setting(
        (GOOD, AVERAGE, LOW),
        "Buckets",
        "From best to worst. The first needs no review; the last is read by hand.",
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
