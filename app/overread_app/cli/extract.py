from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress
from overread.formats.output import guard
from overread_app.cli.console import fail_on, for_each
from overread_app.cli.inputs import Rate, Unit, one_ecg, open_input


def extract(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A Holter recording, which may be in a ZIP.")],
    at: Annotated[
        list[str],
        typer.Option(help="A time point: 300s, 1.5h, 12:43 or '1h to 8h every 30m'. Repeatable."),
    ],
    csv: Annotated[Path | None, typer.Option(help="The table to write: a row a strip.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for the strips, as an ECG file each.")
    ] = None,
    out_format: Annotated[
        str, typer.Option("--format", help="Of those files: aecg, ishne or wfdb.")
    ] = "aecg",
    window: Annotated[str, typer.Option(help="The span searched about each point.")] = "5m",
    replicates: Annotated[
        int, typer.Option(help="Strips at each time point; 10 with --all-beats.")
    ] = 3,
    all_beats: Annotated[
        bool, typer.Option("--all-beats", help="Measure every good beat, not the median beat.")
    ] = False,
    points: Annotated[
        Path | None, typer.Option(help="A table with each time point's QTc and standard error.")
    ] = None,
    rule: Annotated[
        str | None, typer.Option(help="What ranks strips: 'least error' (the default) or paper.")
    ] = None,
    alone: Annotated[
        bool, typer.Option("--alone", help="Do not match calipers within the recording.")
    ] = False,
    fixed: Annotated[bool, typer.Option("--fixed", help="Take strips at the exact time.")] = False,
    placement: Annotated[
        str, typer.Option(help="The window: centred, before or after.")
    ] = "centred",
    duration: Annotated[str, typer.Option(help="The length of a strip.")] = "10s",
    gap: Annotated[str, typer.Option(help="The least time between strips.")] = "0s",
    observation: Annotated[str, typer.Option(help="The period of RRo, to a strip's end.")] = "60s",
    stability_ms: Annotated[float, typer.Option(help="How far RRs may lie from RRo.")] = 20,
    stability_percent: Annotated[float, typer.Option(help="The same in percent, if above 0.")] = 0,
    noise: Annotated[
        str, typer.Option(help="The paper's score: global. HF, LF or mix chooses that rule too.")
    ] = "global",
    hf_weight: Annotated[float, typer.Option(help="The weight of HF noise in the mix.")] = 4,
    noise_lead: Annotated[
        list[str] | None, typer.Option(help="Score noise in this lead only. Repeatable.")
    ] = None,
    fallback: Annotated[
        bool, typer.Option("--fallback", help="Lacking a stable strip, take the best of the rest.")
    ] = False,
    dose: Annotated[
        str | None, typer.Option(help="The dose's time, which offsets then count from.")
    ] = None,
    unit: Unit = None,
    rate: Rate = None,
) -> None:
    """Extract and measure the best stable strips at each time point."""
    from overread.extract.point_values import VALUE_COLUMNS, point_values
    from overread.formats.table_writer import grown_table_kind, table_kind, write_table
    from overread.library.recordings import LATER_COLUMNS, STRIP_COLUMNS, STRIP_FILE, extract_strips
    from overread.study.ecgs import MEASUREMENT_COLUMNS

    if csv is None and out is None and points is None:
        remedy = "Give --csv or --points for a table, or --out for ECG files."
        raise SettingsError("there is nowhere to write its strips", file, remedy)
    if csv and points and csv.resolve() == points.resolve():
        raise SettingsError("is named for two tables", csv, "Give --points another file.")
    settings: dict[str, Any] = {
        "window": window,
        "placement": placement,
        "replicates": replicates,
        "rule": rule,
        "duration": duration,
        "gap": gap,
        "observation": observation,
        "stability_ms": stability_ms,
        "stability_percent": stability_percent,
        "noise": noise,
        "hf_weight": hf_weight,
        "noise_leads": noise_lead or [],
        "fallback": fallback,
        "fixed": fixed,
        "all_beats": all_beats,
        "matched": not alone,
    }
    for name in ("replicates", "rule"):
        source = context.get_parameter_source(name)
        if source is None or source.name == "DEFAULT":
            del settings[name]

    columns = (*STRIP_COLUMNS, *MEASUREMENT_COLUMNS)
    plain = grown_table_kind(columns, LATER_COLUMNS)
    with_files = grown_table_kind(columns, (*LATER_COLUMNS, STRIP_FILE))
    kind = replace(plain, recognises=lambda at: plain.recognises(at) or with_files.recognises(at))

    def work(_: Path, progress: Progress) -> None:
        recording = open_input(ecg, unit, rate)
        strips = extract_strips(
            recording, at, dose=dose, out=out, out_format=out_format, progress=progress, **settings
        )
        if csv is not None:
            write_table(csv, strips, kind)
        if points is not None:
            write_table(points, point_values(strips, ["time_point_s"]), points_kind)

    points_kind = table_kind(("time_point_s", *VALUE_COLUMNS))
    for path, its_kind in ((csv, kind), (points, points_kind)):
        if path is not None:
            guard(path, its_kind)
    with one_ecg(file) as ecg:
        errors = for_each([ecg.name], work)
    fail_on(map(ecg.reworded, errors))
