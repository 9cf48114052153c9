"""The study report, and the results' plots as files."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from PySide6.QtCore import QRectF, QSize

from overread import __version__
from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.words import counted
from overread.formats.output import guard
from overread.study import Study
from overread.study.exports import trial_name
from overread.study.recordings import recording_table
from overread.study.results import LAYOUTS, kept_file_name, results_warning, trial_results
from overread.trial.analysis import TrialResults
from overread.trial.endpoints import ENDPOINTS
from overread.trial.findings import DOUBT, Finding, all_findings, omissions_text
from overread.trial.values import EXCLUDED
from overread_app.plots.chart import Chart, Drawing
from overread_app.reports import (
    alert_sections,
    conduct_sections,
    effect_sections,
    finding_sections,
    model_sections,
)
from overread_app.reports.atrial import add_atrial
from overread_app.reports.blocks import add_charts, add_listing
from overread_app.reports.document import INK, Document, font
from overread_app.reports.pdf_kinds import pdf_kind
from overread_app.reports.pictures import ENDINGS, PICTURE, picture, write_picture
from overread_app.reports.sections import MARKS, Section

REPORT = pdf_kind("study report")
_MOST_OMISSIONS = 200
_CHECKS = "Model checks"
_PLOT_SIZE, _PLOT_FONT_PX = QSize(720, 450), 14


def _add(document: Document, title: str, section: Section) -> None:
    document.heading(title)
    add_charts(document, section.charts)
    for tone, text in section.findings:
        document.paragraph(f"{MARKS.get(tone, '•')} {text}")
    if section.method:
        document.paragraph(section.method, faint=True)
    for listing in section.listings:
        add_listing(document, listing)


def _secondary(results: TrialResults, endpoint: str) -> Section:
    section = effect_sections.by_time(results, endpoint)
    listings = [*section.listings, model_sections.model_listing(results, endpoint)]
    if ENDPOINTS[endpoint].is_qtc:
        listings.append(effect_sections.outlier_listing(results, endpoint, morphology=False))
    return replace(section, listings=listings, method="")


def _result_sections(results: TrialResults) -> Iterator[tuple[str, Section]]:
    primary, *others = results.endpoints
    title = ENDPOINTS[primary].title
    yield f"{title} by time", effect_sections.by_time(results, primary)
    modelled = [model.treatments[0] for model in results.models(primary)]
    yield f"Concentration and {title}", model_sections.concentration(results, primary, modelled)
    for name in results.drugs:
        yield f"{_CHECKS}: {name}", model_sections.model_checks(results, primary, name)
    yield "Outliers", effect_sections.outliers(results, primary)
    for name in others:
        yield ENDPOINTS[name].title, _secondary(results, name)


def _facts(study: Study, results: TrialResults | None) -> list[tuple[str, str]]:
    facts = [
        ("Project", study.project.path.name),
        ("Software", f"Overread {__version__}"),
        ("Made", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC by {study.user}"),
    ]
    if results:
        facts += [
            ("Subjects analysed", f"{results.points['subject'].nunique():,}"),
            ("Treatments", ", ".join(results.treatments)),
            ("Primary endpoint", ENDPOINTS[results.settings.endpoint].title),
        ]
    tables = {kind: kept_file_name(study, kind) for kind in LAYOUTS}
    return facts + [(kind.capitalize(), name) for kind, name in tables.items() if name]


def _left_out(results: TrialResults) -> Section:
    """Excluded ECGs are only counted here, so that they crowd out no value that went missing."""
    section = effect_sections.left_out(results)
    (listing,) = section.listings
    listing = replace(listing, frame=listing.frame[listing.frame["problem"] != EXCLUDED])
    if len(listing.frame) <= _MOST_OMISSIONS:
        return replace(
            section, listings=[listing], method=section.method if len(listing.frame) else ""
        )
    more = f"The first {_MOST_OMISSIONS} are listed; the result table left_out.csv has them all."
    first = replace(listing, frame=listing.frame[:_MOST_OMISSIONS])
    return replace(section, listings=[first], method=more)


def write_report(study: Study, path: Path, progress: Progress = no_progress) -> None:
    """A study that has no results yet still gets the rest of its report."""
    entries, head = len(study.log), study.log.head.decode()
    warning, results = results_warning(study), None
    try:
        results = trial_results(study)
        results.all_models(part(progress, 0, 0.5))
        summary = [*all_findings(results), Finding("", omissions_text(results))]
    except SettingsError as error:
        summary = [Finding(DOUBT, f"There are no results yet: {error}")]
    has_ecgs, safety = len(recording_table(study)), {}
    if has_ecgs:
        safety = {
            "Alerts": alert_sections.alerts(study),
            "Treatment-emergent findings": finding_sections.emergent(study),
        }
    summary += [each for section in safety.values() for each in section.findings]
    document = Document(trial_name(study), "Study report" + (", not final" if warning else ""))
    document.heading(trial_name(study), 0)
    document.facts(_facts(study, results))
    if warning:
        document.heading(warning, 2)
    _add(document, "Summary", Section(summary))
    for title, section in _result_sections(results) if results else ():
        progress(0.5, f"Laying out {title}")
        _add(document, title, section)
    for title, section in safety.items():
        _add(document, title, section)
    if has_ecgs:
        _add(document, "Data completeness", conduct_sections.completeness(study))
        _add(document, "Exclusions", conduct_sections.exclusions(study))
    if results:
        _add(document, "Missing and impossible values", _left_out(results))
    if has_ecgs:
        _add(document, "Quality", conduct_sections.quality(study))
        _add(document, "Review effort", conduct_sections.review(study))
        _add(document, "Reader variability", conduct_sections.variability(study))
    _add(document, "Amendments and replaced reads", conduct_sections.amendments(study))
    add_atrial(document, study)
    document.heading("Settings")
    for title, facts in conduct_sections.setting_facts(study.protocol):
        if has_ecgs or title == "Trial":
            document.heading(title, 2)
            document.facts(facts)
    if has_ecgs:
        add_listing(document, conduct_sections.rules(study))
    document.heading("Audit trail")
    document.paragraph(
        f"The log held {counted(entries, 'change')} when this report was made, and its hash chain "
        f"ended in {head or 'nothing'}. This report claims no regulatory compliance."
    )
    document.save(path, REPORT, part(progress, 0.6, 1))


def _plot_name(section: str, chart: Chart) -> str:
    """From what it shows, so that a plot keeps its name when others come and go."""
    title = re.split(r", 90|; |: the ", chart.title)[0]
    title = f"{section} {title}" if section.startswith(_CHECKS) else title
    return "-".join(re.findall(r"\w+", title.lower()))[:100]


def write_plots(study: Study, folder: Path, progress: Progress = no_progress) -> None:
    """Every plot of the report's results, as PNG and as SVG."""
    results, face = trial_results(study), font()
    face.setPixelSize(_PLOT_FONT_PX)
    charts = [(title, each) for title, own in _result_sections(results) for each in own.charts]
    taken = Counter[str]()
    drawings: dict[Path, Drawing] = {}
    for title, chart in charts:
        stem = _plot_name(title, chart)
        taken[stem] += 1
        stem += f"-{taken[stem]}" if taken[stem] > 1 else ""
        drawing = Drawing(chart, QRectF(0, 0, _PLOT_SIZE.width(), _PLOT_SIZE.height()), face, INK)
        drawings |= {folder / f"{stem}{ending}": drawing for ending in ENDINGS}
    for path in drawings:
        guard(path, PICTURE)
    for number, (path, drawing) in enumerate(drawings.items()):
        progress(number / len(drawings), "Drawing plots")
        write_picture(path, picture(path, _PLOT_SIZE, drawing.paint))
