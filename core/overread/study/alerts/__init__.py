"""What needs a doctor today, and who has acknowledged it."""

from overread.study.alerts.acknowledgements import ACKNOWLEDGEMENTS
from overread.study.alerts.listing import (
    ALERT_COLUMNS,
    Alert,
    Alerts,
    acknowledge,
    alert_table,
    reopen,
    study_alerts,
)
from overread.study.alerts.register import ALERTS, ecg_alerts, keep_alerts, save_alerts

__all__ = [
    "ACKNOWLEDGEMENTS",
    "ALERTS",
    "ALERT_COLUMNS",
    "Alert",
    "Alerts",
    "acknowledge",
    "alert_table",
    "ecg_alerts",
    "keep_alerts",
    "reopen",
    "save_alerts",
    "study_alerts",
]
