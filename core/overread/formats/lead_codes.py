"""The numbers of leads in SCP-ECG, which DICOM and ISO/IEEE 11073 share."""

from overread.ecg.leads import INVERTED_AVR

LEADS = {
    **dict(enumerate(("I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7"), 1)),
    **dict(enumerate(("V2R", "V3R", "V4R", "V5R", "V6R", "V7R", "X", "Y", "Z", "CC5", "CM5"), 10)),
    **dict(enumerate(("III", "aVR", "aVL", "aVF", INVERTED_AVR, "V8", "V9", "V8R", "V9R"), 61)),
    **dict(enumerate(("Lead D", "Lead A", "Lead J"), 70)),
}
