"""The interface of this checkout, and what a project shows in it, as plain data."""

import inspect
import json

import typer

import overread
from overread.ecg.settings import to_plain
from overread.study.atrial import atria
from overread.study.bins import bins_export
from overread.study.holter import analysed_holters, final_beats
from overread.study.protocol import Protocol
from overread.study.reading import paired_reads
from overread.study.recordings import open_recording
from overread.study.study import Study
from overread_app.cli.main import app

RECORDING = ("leads", "fs", "n_samples", "duration_s", "start", "warnings", "read")


def commands():
    """By command and flag. An argument goes by its place."""

    def about(each):
        flag = getattr(each, "is_flag", False)
        return {"required": each.required, "flag": flag, "many": each.multiple or each.nargs < 0}

    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        found[name] = {str(place): about(each) for place, each in enumerate(arguments)}
        found[name] |= {flag: about(each) for each in options for flag in each.opts}
    return found


def library():
    def about(place, each):
        positional = each.kind is each.POSITIONAL_OR_KEYWORD
        required = each.default is each.empty and each.kind is not each.VAR_KEYWORD
        return {"required": required, "place": place if positional else None}

    return {
        name: {
            each.name: about(place, each)
            for place, each in enumerate(
                inspect.signature(getattr(overread, name)).parameters.values()
            )
        }
        for name in overread.__all__
    }


def interface():
    sections = to_plain(Protocol())
    keys = {
        name: dict.fromkeys(own, True) for name, own in sections.items() if isinstance(own, dict)
    }
    return {"commands": commands(), "library": library(), "protocol": keys}


def contents(project):
    def plain(table):
        return json.loads(table.reset_index(drop=True).to_json(double_precision=3))

    with Study(project, write=False) as study:
        (key,) = analysed_holters(study).index
        beats, holter = final_beats(study, key), open_recording(study, key)
        return {
            # `test_methods` holds these two.
            "ecgs": plain(overread.read_results(project).drop(columns=["stale", "bucket"])),
            "labels": "".join(beats.label),
            "episodes": [[each.start_s, each.end_s, each.kind] for each in beats.episodes],
            "apcs": plain(atria(study, key).apcs.table[["time_s", "triggering", "status"]]),
            "bins": plain(bins_export(study)[["rr_bin_ms", "beats", "qt_ms"]]),
            "rereads": plain(paired_reads(study)),
            "samples": holter.read(1000, 1010).astype(float).round(2).tolist(),
            "actions": [entry.action for entry in study.log.entries()],
            "time_points": list(study.protocol.extraction.time_points),
        }
