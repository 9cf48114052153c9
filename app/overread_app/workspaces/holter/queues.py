"""The lists that a reader steps through: events of each kind, and the least confident beats."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats
from overread.ecg.beats import ASYSTOLE, VF, VT, Beats
from overread.holter import spans
from overread.holter.events import Events
from overread.holter.summary import Summary
from overread_app.plots.landmarks import EPISODE_NAMES
from overread_app.workspaces.holter.extracted import strip_name

ALL_EVENTS, LEAST_CONFIDENT, EXTRACTED = "All events", "Least confident", "Extracted strips"
MOST_DOUBTS = 500
_MOST_UNGROUPED = {"singles": 1, "couplets": 5, "bigeminy": 5, "trigeminy": 5}
"""Among all events, more than this many of a kind are folded into one row."""


def queue(
    time_s: Floats, what: object, size: object = np.nan, bpm: object = np.nan
) -> pd.DataFrame:
    """`size` is in beats, seconds, ms or percent, as `what` says.

    A row with a `group` is listed only while that is open. The group's own row has no time.
    """
    return pd.DataFrame({"time_s": time_s, "what": what, "size": size, "bpm": bpm, "group": ""})


def no_queues() -> dict[str, pd.DataFrame]:
    return {ALL_EVENTS: queue(np.zeros(0), "")}


def _episodes(summary: Summary) -> Iterator[tuple[str, pd.DataFrame]]:
    for kind, name in EPISODE_NAMES.items():
        events = summary.episodes[kind]
        size = np.where(events.beats > 1, events.beats, events.duration_s)
        yield f"{name} episodes", queue(events.start_s, name, size, events.bpm)


def _ectopic(summary: Summary) -> Iterator[tuple[str, pd.DataFrame]]:
    for letter, found in (("V", summary.ventricular), ("S", summary.supraventricular)):
        yield f"{letter} singles", queue(found.singles.start_s, f"{letter} single")
        for name, events in (("couplet", found.couplets), ("run", found.runs)):
            size = events.beats if name == "run" else np.nan
            yield f"{letter} {name}s", queue(events.start_s, f"{letter} {name}", size, events.bpm)
        for name, events in (("bigeminy", found.bigeminy), ("trigeminy", found.trigeminy)):
            yield f"{letter} {name}", queue(events.start_s, f"{letter} {name}", events.beats)


def _grouped(title: str, rows: pd.DataFrame) -> pd.DataFrame:
    if len(rows) <= _MOST_UNGROUPED.get(title.rpartition(" ")[2], len(rows)):
        return rows
    heading = queue(np.array([np.nan]), title, len(rows))
    return pd.concat([heading, rows]).assign(group=title)


def extracted_queue(strips: pd.DataFrame) -> pd.DataFrame:
    """From `extracted_strips`."""
    names = [strip_name(strip) for _, strip in strips.iterrows()]
    return queue(strips["middle_s"].to_numpy(float), names, strips["qtcf_ms"].to_numpy(float))


def least_confident(beats: Beats) -> pd.DataFrame:
    """The least confident first. A beat that a person has labelled is no longer among them."""
    doubted = np.flatnonzero(beats.confidence < 1)
    doubted = doubted[np.argsort(beats.confidence[doubted], kind="stable")[:MOST_DOUBTS]]
    return queue(beats.time_s[doubted], beats.label[doubted], 100 * beats.confidence[doubted])


def event_queues(beats: Beats, summary: Summary) -> dict[str, pd.DataFrame]:
    found = dict(_episodes(summary)) | dict(_ectopic(summary))
    for title, name, events in (
        ("Pauses", "Pause", summary.pauses),
        ("Doubtful pauses", "Pause?", summary.doubtful_pauses),
        ("Unreadable spans", "Unreadable", Events.of_spans(summary.cycles.unreadable)),
    ):
        found[title] = queue(events.start_s, name, events.duration_s)
    rates = {"Lowest rate": summary.lowest, "Highest rate": summary.highest}
    known = {name: rate for name, rate in rates.items() if rate}
    times_s, bpm = np.array([[rate.time_s, rate.bpm] for rate in known.values()]).reshape(-1, 2).T
    found["Rate extremes"] = queue(times_s, list(known), bpm=bpm).sort_values("time_s")
    every = pd.concat([_grouped(title, rows) for title, rows in found.items()])
    every = every.sort_values("time_s", kind="stable", na_position="first")
    # One stop for a run that is VT or VF, or a pause that is asystole.
    explained = (
        ("V run", summary.ventricular.runs, VT),
        ("V run", summary.ventricular.runs, VF),
        ("Pause", summary.pauses, ASYSTOLE),
    )
    for what, events, kind in explained:
        own = spans.of_kind(beats.episodes, kind)
        twice_s = events.start_s[spans.covered_s(own, events.start_s, events.end_s) > 0]
        every = every[~(every["time_s"].isin(twice_s) & (every["what"] == what))]
    for title, label in (("Paced or unknown", "Q"), ("Artefacts", "X")):
        found[title] = queue(beats.time_s[beats.label == label], label)
    listed = {ALL_EVENTS: every, LEAST_CONFIDENT: least_confident(beats), **found}
    return {title: rows.reset_index(drop=True) for title, rows in listed.items()}
