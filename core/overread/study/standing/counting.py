"""Count what a study has, and what it still needs."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.words import counted
from overread.study.alerts import study_alerts
from overread.study.ecgs import NO_FILE
from overread.study.intake import NOTES, file_problems, gaps
from overread.study.pipeline import MEASUREMENT, STAGES
from overread.study.reading import VERDICTS, ecg_table, unfinished_ecgs
from overread.study.recordings import included_recordings, manifest_table, recording_table
from overread.study.results import mixing_warning, readiness
from overread.study.standing.steps import Standing
from overread.study.study import Study


def survey(study: Study, lost: Collection[str]) -> Standing:
    """All but the alerts, so it is never final. `lost` are the ids that `file_problems` gives.

    It changes nothing, and is not for the GUI thread.
    """
    recordings, ecgs, work = included_recordings(study), ecg_table(study), readiness(study)
    subjects = manifest_table(study)["subject"].reindex(recordings.index)
    later_stages = STAGES[STAGES.index(MEASUREMENT) + 1 :]
    return Standing(
        recordings=len(recordings),
        subjects=int(subjects[subjects != ""].nunique()),
        excluded=len(recording_table(study)) - len(recordings),
        lost=len(lost),
        ecgs=int((~ecgs["status"].isin(NO_FILE)).sum()),
        read=int(ecgs["status"].isin(VERDICTS).sum()),
        work=work,
        stale_units=tuple(
            f"{stage.title} ({counted(len(keys), stage.unit)})"
            for stage in later_stages
            if (keys := stage.stale(study))
        ),
        drafts=tuple(unfinished_ecgs(study).tolist()),
        gaps=Counter(gap.what for gap in gaps(study) if gap.what not in NOTES),
        mixing=mixing_warning(study),
    )


def standing(study: Study, progress: Progress = no_progress) -> Standing:
    """With its files checked and its alerts looked for, whether or not its user is blinded."""
    found = survey(study, file_problems(study, part(progress, 0, 0.5)))
    return replace(found, alerts=study_alerts(study, part(progress, 0.5, 1), in_full=True))
