"""The vocabulary of HL7 aECG (ISO/IEEE 11073, MDC), for the reader and the writer."""

from overread.ecg.leads import NAMED

HL7 = "urn:hl7-org:v3"
LEAD_PREFIX = "MDC_ECG_LEAD_"
UNNAMED_LEAD = f"{LEAD_PREFIX}CONFIG"
LOCAL_LEAD_PREFIX = "OVERREAD_ECG_LEAD_"
"""Numbers the leads of a file in which several have no code of the standard."""
MEDIAN_ON_RHYTHM = "MEDIAN_CALIPERS_ON_EACH_BEAT"
"""The method of an annotation set that only repeats the median beat's calipers on the rhythm."""
WAVES = {
    "MDC_ECG_WAVC_PWAVE": ("p_onset_ms", "p_end_ms"),
    "MDC_ECG_WAVC_QRSWAVE": ("qrs_onset_ms", "qrs_end_ms"),
    "MDC_ECG_WAVC_TWAVE": ("", "t_end_ms"),
}
"""The calipers at each wave's low and high bound."""
MEASUREMENTS = {
    "hr_bpm": ("MDC_ECG_HEART_RATE", "bpm"),
    "rr_ms": ("MDC_ECG_TIME_PD_RR", "ms"),
    "pr_ms": ("MDC_ECG_TIME_PD_PR", "ms"),
    "qrs_ms": ("MDC_ECG_TIME_PD_QRS", "ms"),
    "qt_ms": ("MDC_ECG_TIME_PD_QT", "ms"),
    "qtc_ms": ("MDC_ECG_TIME_PD_QTc", "ms"),
    "qtcb_ms": ("MDC_ECG_TIME_PD_QTcB", "ms"),
    "qtcf_ms": ("MDC_ECG_TIME_PD_QTcF", "ms"),
    "p_axis_deg": ("MDC_ECG_ANGLE_P_FRONT", "deg"),
    "qrs_axis_deg": ("MDC_ECG_ANGLE_QRS_FRONT", "deg"),
    "t_axis_deg": ("MDC_ECG_ANGLE_T_FRONT", "deg"),
}


def lead_code(name: str) -> str:
    coded = name in NAMED and not name.startswith("ML")
    return f"{LEAD_PREFIX}{name.upper()}" if coded else UNNAMED_LEAD
