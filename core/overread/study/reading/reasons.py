"""The stock words of a read: its reasons and its flags."""

NO_SIGNAL = "No signal"
CORRECTION_REASONS = (
    "Automatic caliper misplaced",
    "Noise or artefact",
    "U wave",
    "Flat or low T wave",
    "Notched or biphasic T wave",
    "P wave on the T wave",
    "Consistency with the subject's other ECGs",
    "Beats missed or wrong",
    "Bad lead or swapped cables",
)
UNMEASURABLE_REASONS = (
    "Noise or artefact",
    "Flat T wave",
    "T and U waves merge",
    "P wave hides T end",
    "Too few normal beats",
    "Leads missing or reversed",
    "Arrhythmia or pacing",
    NO_SIGNAL,
)
FLAGS = ("Flat T", "Notched T", "Biphasic T", "Inverted T", "Peaked T", "Prominent U", "T-U fusion")
FROM_FILE = "Taken from the file"
ODD_BEAT = "Beat unlike the others"
"""What release 1.0.0 gave for a beat left out."""
AGREED, WITHDRAWN = "Automatic read is right", "Read withdrawn"
