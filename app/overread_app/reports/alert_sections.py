"""The report's account of the alerts, and of who acknowledged them."""

from overread.ecg.words import counted
from overread.study import Study
from overread.study.alerts import alert_table, study_alerts
from overread.trial.findings import CLEAR, CONCERN, DOUBT, Finding
from overread_app.reports.sections import Listing, Section

_MOST_LISTED = 200
_ABOUT = {"subject": "Subject", "when": "When", "alert": "Alert"}
_OPEN_TITLES = _ABOUT | {"rests_on": "Rests on"}
_NOTED_TITLES = _ABOUT | {"acknowledged_by": "By", "acknowledged_utc": "At (UTC)", "note": "Note"}
_METHOD = (
    "An alert holds the like events of one Holter or one time point. An acknowledged one is listed "
    "as it was shown then. The thresholds are among the settings. Overread is no patient monitor, "
    "and having no alert does not show that a subject is well."
)
_MORE = f" Each list shows its {_MOST_LISTED} most urgent; `overread alerts --csv` writes them all."


def alerts(study: Study) -> Section:
    found = study_alerts(study, in_full=True)
    count = counted(len(found.open), "open alert") if found.open else "No open alerts"
    said = f"{count}; {len(found.acknowledged):,} acknowledged."
    lists = (
        ("Open alerts", found.open, _OPEN_TITLES),
        ("Acknowledged alerts", found.acknowledged, _NOTED_TITLES),
    )
    is_cut = any(len(own) > _MOST_LISTED for _, own, _ in lists)
    return Section(
        [
            Finding(CONCERN if found.open else CLEAR, said),
            *(Finding(DOUBT, each) for each in found.remarks),
        ],
        listings=[Listing(title, alert_table(own[:_MOST_LISTED]), of) for title, own, of in lists],
        method=_METHOD + _MORE * is_cut,
    )
