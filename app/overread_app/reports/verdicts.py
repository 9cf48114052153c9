"""Each drug's verdict and figures in a line. The tones are those of `trial.findings`."""

import math
import textwrap
from typing import NamedTuple

from overread.ecg.words import counted, listed
from overread.trial.analysis import TrialResults
from overread.trial.by_time.verdicts import by_time_findings, by_time_verdict, control_findings
from overread.trial.concentration.checks import effects
from overread.trial.concentration.findings import concentration_verdict
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import CLEAR, CONCERN, DOUBT, PLAIN, Finding, bound_text
from overread.trial.obstacles import obstacles
from overread_app.reports.sections import MARKS, tenths, when
from overread_app.widgets.controls import ABSENT

_LIMIT = f"{CONCERN_MS:g} ms"
_ANSWERS = {CLEAR: "yes", CONCERN: "no", DOUBT: "no verdict"}
_GRAVEST_FIRST = (CONCERN, DOUBT, CLEAR, PLAIN)
_MOST_NAMED = 3
_NO_VERDICT = " No verdict: "
NAME_LETTERS = 60


class Verdict(NamedTuple):
    treatment: str
    tone: str
    """PLAIN is the positive control's."""
    subjects: str
    largest: str
    highest_bound: str
    at_peak: str
    answer: str
    bounds: str
    """The upper bounds that it rests on, in words."""
    doubts: list[Finding]
    is_divided: bool
    """Whether one analysis excludes the limit and the other does not."""
    upper_ms: float
    """The highest bound of either analysis; minus infinity where there is none."""
    obstacles: list[str]
    """What keeps either analysis from excluding the limit."""


def short(text: str, letters: int) -> str:
    """People's names for things may be of any length. The pages behind have them whole."""
    line = " ".join(text.splitlines()).strip()
    return line if len(line) <= letters else f"{textwrap.wrap(line, letters)[0]} …"


def _estimate(value: float, low: float, high: float) -> str:
    interval = f" ({bound_text(low)} to {bound_text(high)})" if math.isfinite(low) else ""
    return f"{tenths(value)}{interval}".replace(" ", "\u00a0")


def _verdict(results: TrialResults, name: str) -> Verdict:
    endpoint, bounds = results.settings.endpoint, dict[str, float]()
    by_time = Finding(DOUBT, f"{name}: no verdict by time, since no placebo is named.")
    if results.settings.placebo:
        by_time = by_time_verdict(results, name, endpoint)
    modelled = None if results.join_error else concentration_verdict(results, name, endpoint)
    rows = effects(results, name, endpoint).dropna(subset="estimate_ms")
    reasons = obstacles(results, name, endpoint)
    subjects = largest = highest = at_peak = ABSENT
    if len(rows):
        peak = rows.loc[rows["estimate_ms"].idxmax()]
        subjects = str(peak.n)
        estimate = _estimate(peak.estimate_ms, peak.lower_ms, peak.upper_ms)
        largest = f"{estimate} at {when(results, peak.day, peak.time_h)}"
    if rows["upper_ms"].notna().any():
        top = rows.loc[rows["upper_ms"].idxmax()]
        highest = f"{bound_text(top.upper_ms)} at {when(results, top.day, top.time_h)}"
        bounds[when(results, top.day, top.time_h)] = top.upper_ms
    tones = {"by time": by_time.tone}
    if modelled and (effect := modelled.estimate):
        at_peak, found = _estimate(effect.value, *effect.interval), modelled.finding.tone
        if found == CONCERN or (found == CLEAR and not reasons):
            bounds[modelled.where], tones["by concentration"] = effect.interval[1], found
    tone = min(tones.values(), key=_GRAVEST_FIRST.index)
    if name == results.settings.positive_control:
        tone, answer = PLAIN, "positive control"
    elif len(set(tones.values())) == 1:
        is_alone = tone != DOUBT and at_peak != ABSENT and len(tones) == 1
        answer = f"{MARKS[tone]} {_ANSWERS[tone]}" + " by time" * is_alone
    else:
        # The protocol does not say which analysis is the primary one, so neither is hidden.
        answer = f"{MARKS[tone]} " + ", ".join(f"{_ANSWERS[t]} {way}" for way, t in tones.items())
    # The model's own doubt would only repeat the obstacles.
    findings = [by_time, modelled.finding] if modelled and not reasons else [by_time]
    doubts = [each for each in findings if each.tone == DOUBT]
    if reasons and tone == CONCERN and not doubts:
        doubts = [Finding(DOUBT, f"{name}: {'; '.join(reasons)}.")]
    said = " and ".join(f"{bound_text(bound)} ms at {where}" for where, bound in bounds.items())
    is_divided = set(tones.values()) == {CLEAR, CONCERN}
    upper_ms = max(bounds.values(), default=-math.inf)
    return Verdict(
        *(name, tone, subjects, largest, highest, at_peak, answer, said),
        *(doubts, is_divided, upper_ms, reasons),
    )


def verdicts(results: TrialResults) -> list[Verdict]:
    """The gravest first. Without a placebo there are only those of concentration models."""
    made = [_verdict(results, name) for name in results.drugs]
    made = [each for each in made if results.settings.placebo or each.at_peak != ABSENT]
    return sorted(made, key=lambda each: (_GRAVEST_FIRST.index(each.tone), -each.upper_ms))


def named(own: list[Verdict]) -> str:
    if len(own) > _MOST_NAMED:
        return counted(len(own), "treatment")
    return listed(short(each.treatment, NAME_LETTERS) for each in own)


def _why_none(own: list[Verdict]) -> str:
    if own[0].obstacles and all(each.obstacles == own[0].obstacles for each in own):
        return f": {'; '.join(own[0].obstacles)}."
    if len(own) > 1:
        return ". The cautions below say why."
    text = own[0].doubts[0].text
    return f": {text.rpartition(_NO_VERDICT)[2]}" if _NO_VERDICT in text else f". {text}"


def headline(results: TrialResults, every: list[Verdict]) -> Finding:
    """The answer to ICH E14's question, or why there is none."""
    endpoint = results.settings.endpoint
    if not every:
        why = by_time_findings(results, endpoint)[-1].text
        return Finding(DOUBT, f"No verdict. {why}")
    if (tone := every[0].tone) == PLAIN:
        return Finding(DOUBT, "No verdict: only the positive control was given besides placebo.")
    own = [each for each in every if each.tone == tone]
    if tone == DOUBT:
        return Finding(DOUBT, f"No verdict for {named(own)}{_why_none(own)}")
    answer = "excluded" if tone == CLEAR else "not excluded"
    text = f"A {ENDPOINTS[endpoint].title} effect of {_LIMIT} is {answer} for {named(own)}"
    whose = "the upper bound" if len(own) == 1 else f"the highest upper bound, of {named(own[:1])},"
    text += f": {whose} is {own[0].bounds}."
    if divided := [each for each in own if each.is_divided]:
        which = f" on {named(divided)}" if len(divided) < len(own) else ""
        text += f" The two analyses disagree{which}, so the protocol's primary one decides."
    control = control_findings(results, endpoint)
    if tone == CLEAR and control and control[0].tone != CLEAR:
        return Finding(DOUBT, f"Inconclusive, since assay sensitivity is not shown. {text}")
    if tone == CLEAR and not control:
        text += " Assay sensitivity was not tested."
    return Finding(tone, text)
