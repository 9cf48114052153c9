"""A rule of the buckets, and the sets of rules that come with Overread."""

from dataclasses import dataclass

from overread.ecg.settings import setting
from overread.quality.conditions import Condition, parse_condition

GOOD, AVERAGE, LOW = "good", "average", "low"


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

    @property
    def is_on_risk(self) -> bool:
        return any(each.reading.name == "risk" for each in self.conditions)


_FAILED_LEADS = (
    Rule("Flat lead", LOW, ("flat_leads > 0",)),
    Rule("Missing lead", LOW, ("missing_leads > 0",)),
    Rule("Clipped lead", LOW, ("clipped_leads > 0",)),
)
# Each marks a failed recording, a wrong measurement or a clinical finding. The limits of low were
# chosen against the graders of Challenge 2011: see tests/benchmarks/quality_rules.py.
DEFAULT_RULES = (
    *_FAILED_LEADS,
    Rule("Loose electrode", LOW, ("mains_uv[worst] > 60", "jump_uv[worst] > 300")),
    Rule("Electrode comes off", LOW, ("artefact_to_qrs_pct[worst] > 25", "jump_uv[worst] > 1500")),
    Rule("Baseline jumps", LOW, ("jump_uv > 800",)),
    Rule("Beats buried in artefact", LOW, ("artefact_to_qrs_pct > 5.5",)),
    Rule("Limb leads buried in artefact", LOW, ("artefact_to_qrs_pct[limb] > 3.7",)),
    Rule("QT is probably wrong", LOW, ("risk > 0.7",)),
    Rule("Limb leads may be reversed", AVERAGE, ("limb_reversal > 0",)),
    Rule("QT may be wrong", AVERAGE, ("risk > 0.055",)),
    Rule("A lead may have failed", AVERAGE, ("artefact_to_qrs_pct[worst] > 6",)),
    Rule("Very long QTcF", AVERAGE, ("qtcf_ms > 500",)),
    Rule("Very short QTcF", AVERAGE, ("qtcf_ms < 320",)),
    Rule("Many abnormal beats", AVERAGE, ("qrs_regularity_pct < 75",)),
)
PAPER_RULES = (
    *_FAILED_LEADS,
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
"""Limits on the paper's metrics of noise and regularity."""
NOISIEST_RULES = (Rule("Among the noisiest 5 %", AVERAGE, ("hf_noise_uv > p95",)),)
"""The paper's worked example."""
PRESETS = {"default": DEFAULT_RULES, "paper": PAPER_RULES, "noisiest": NOISIEST_RULES}
