"""A study's treatment-emergent findings. They need no placebo and no interval."""

from dataclasses import dataclass

import pandas as pd

from overread.ecg.words import counted
from overread.findings.catalogue import FINDINGS, Severity, codes_of, severity_of
from overread.findings.emergent import ANY, DosedEcg, emergent_findings
from overread.quality.values import group_codes
from overread.study.ecgs import NO_FILE
from overread.study.reading import (
    CONFIRMED,
    FINDINGS_STATUS,
    NOT_LOOKED_FOR,
    PLACED_BY,
    UNCONFIRMED,
    ecg_table,
    final_baselines,
)
from overread.study.results.trial import lacks_dose_time
from overread.study.study import Study
from overread.trial.design.roles import is_after_dose, is_baseline, on_day, with_stated_days
from overread.trial.findings import CONCERN, DOUBT, PLAIN, Finding
from overread.trial.settings import TrialSettings
from overread.trial.table.values import one_spelling, texts

NO_TREATMENT = "(no treatment)"
_NOT_LOOKED_FOR = (
    "Findings were not looked for after the dose, which is not to say that there are none. A study "
    "analysed by Overread 1.0.0 has them once it is moved to the newer methods."
)


@dataclass(frozen=True, eq=False)
class EmergentFindings:
    table: pd.DataFrame
    ecgs: dict[int, list[str]]
    """See `Emergent` for these two."""
    summary: list[Finding]


def _is_dosed(placed: pd.DataFrame, trial: TrialSettings) -> pd.Series:
    day = trial.analysis_day
    is_analysed = on_day(with_stated_days(placed), day) | (not day)
    return is_after_dose(placed) & is_analysed & ~is_baseline(placed, trial)


def _dosed_ecgs(ecgs: pd.DataFrame, baselines: pd.Series) -> list[DosedEcg]:
    # Sites may number their subjects alike, and a Holter without a subject is its own.
    named = ecgs.assign(subject=ecgs["subject"].mask(ecgs["subject"] == "", ecgs["recording_id"]))
    subjects = group_codes(named, "protocol", "site", "subject")
    cells = ecgs[FINDINGS].astype(object).mask(ecgs[FINDINGS_STATUS] == NOT_LOOKED_FOR, None)
    codes = {cell: codes_of(cell) for cell in {*cells, *baselines} if isinstance(cell, str)}
    columns = (
        ecgs.index.tolist(),
        subjects.tolist(),
        ecgs["treatment"].replace("", NO_TREATMENT).tolist(),
        map(codes.get, cells),
        map(codes.get, baselines),
        (ecgs[FINDINGS_STATUS] == CONFIRMED).tolist(),
    )
    return list(map(DosedEcg, *columns))


def _of_arm(row: pd.Series) -> list[Finding]:
    """From its row for any finding."""
    name, lines = row["treatment"], []
    if row["of_subjects"]:
        of = counted(row["of_subjects"], "subject")
        text = f"{name}: a new abnormal finding in {row['subjects']} of {of}"
        text += f"; in {row['unconfirmed']} no reader has confirmed one" * bool(row["unconfirmed"])
        lines.append(Finding(CONCERN if row["subjects"] else PLAIN, f"{text}."))
    if count := row["of_without_baseline"]:
        text = f"{name}: {counted(count, 'subject')} without a statement at baseline"
        abnormal = f"{row['without_baseline']} with an abnormal finding after the dose"
        lines.append(Finding(DOUBT, f"{text} cannot be judged, {abnormal}."))
    if count := row["not_looked_for"]:
        text = f"{name}: findings were not looked for in {counted(count, 'subject')}."
        lines.append(Finding(DOUBT, text))
    return lines


def _summary(table: pd.DataFrame, dosed: pd.DataFrame, unplaced: pd.DataFrame) -> list[Finding]:
    unstated = int((dosed[FINDINGS_STATUS] == NOT_LOOKED_FOR).sum())
    if dosed.empty:
        lines = [Finding(DOUBT, "No ECG comes after the dose, so no finding can be emergent.")]
    elif unstated == len(dosed):
        lines = [Finding(DOUBT, _NOT_LOOKED_FOR)]
    else:
        lines = [line for _, row in table[table["code"] == ANY].iterrows() for line in _of_arm(row)]
        if count := int((dosed[FINDINGS_STATUS] == UNCONFIRMED).sum()):
            text = f"{count:,} of {counted(len(dosed), 'ECG')} after the dose"
            lines.append(Finding(PLAIN, f"The findings of {text} are the machine's, unconfirmed."))
        if unstated:
            text = f"{unstated:,} of {counted(len(dosed), 'ECG')} after the dose"
            lines.append(Finding(DOUBT, f"Findings were not looked for in {text}."))
    if len(unplaced):
        abnormal = sum(
            any(severity_of(code) > Severity.NORMAL for code in codes_of(cell))
            for cell in unplaced[FINDINGS]
        )
        text = (
            f"Not counted, as neither baseline nor after the dose: {counted(len(unplaced), 'ECG')}"
        )
        lines.append(Finding(DOUBT, f"{text}, {abnormal:,} with an abnormal finding."))
    return lines


def study_emergent_findings(study: Study, trial: TrialSettings | None = None) -> EmergentFindings:
    """From the final lists of the study's own ECGs, under its protocol unless `trial` is given."""
    settings = trial or study.protocol.trial

    def build() -> EmergentFindings:
        ecgs = ecg_table(study)
        names = ecgs.columns.intersection([*PLACED_BY, FINDINGS, FINDINGS_STATUS])
        ecgs = ecgs.loc[~ecgs["status"].isin(NO_FILE), names]
        ecgs = ecgs.assign(time_h=ecgs["time_h"].mask(lacks_dose_time(study, ecgs)))
        ecgs = ecgs.assign(treatment=one_spelling(texts(ecgs["treatment"])))
        is_dosed = _is_dosed(ecgs, settings)
        dosed, unplaced = ecgs[is_dosed], ecgs[~is_dosed & ~is_baseline(ecgs, settings)]
        found = emergent_findings(_dosed_ecgs(dosed, final_baselines(ecgs, settings)[is_dosed]))
        return EmergentFindings(*found, _summary(found.table, dosed, unplaced))

    return study.cached("emergent findings", build, (study.project.revision, settings))
