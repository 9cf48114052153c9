"""Every export: the engine's, and those that Qt draws."""

from overread.study.exports import EXPORTS, Export

_REPORTS = "overread_app.reports"
DRAWN_EXPORTS = (
    Export(
        "pdf",
        "Study report",
        "Results, completeness, quality and review, as a PDF.",
        f"{_REPORTS}.study_report:write_report",
        "report.pdf",
        "REPORT",
    ),
    Export(
        "plots",
        "Result plots",
        "A folder for each plot of the results, as PNG and SVG.",
        f"{_REPORTS}.study_report:write_plots",
    ),
    Export(
        "ecg_pdf",
        "Every ECG as PDF",
        "A folder for a true-scale PDF of each ECG.",
        f"{_REPORTS}.ecg_sheet:write_ecg_pdfs",
        takes_ecgs=True,
    ),
)
ALL_EXPORTS = {export.name: export for export in (*EXPORTS, *DRAWN_EXPORTS)}
