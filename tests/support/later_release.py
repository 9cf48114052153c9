"""Make this release pass for a later one, whose methods give other results."""

from dataclasses import replace

from overread.study.ecgs import measuring
from overread.study.stages.methods import CALIPER_METHOD, STRIP_METHOD
from overread.study.strips import measuring as strips

LATER_T_END_MS = 8.0


def raise_version(monkeypatch, *methods):
    for method in methods:
        monkeypatch.setattr(method.code, "VERSION", f"{method.code.VERSION}.1")


def with_later_t_ends(monkeypatch):
    measure = measuring.measure_ecg

    def later(*arguments, **named):
        found = measure(*arguments, **named)
        if (at_ms := found.calipers.t_end_ms) is None:
            return found
        return replace(found, calipers=found.calipers.moved("t_end_ms", at_ms + LATER_T_END_MS))

    raise_version(monkeypatch, CALIPER_METHOD)
    monkeypatch.setattr(measuring, "measure_ecg", later)


def with_other_strips(monkeypatch):
    """It takes them at fixed times."""
    choose = strips.choose_strips

    def fixed(noise, requests, progress):
        others = [replace(each, settings=replace(each.settings, fixed=True)) for each in requests]
        return choose(noise, others, progress)

    raise_version(monkeypatch, STRIP_METHOD)
    monkeypatch.setattr(strips, "choose_strips", fixed)
