"""People's edits, laid over a recording's automatic beats."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from overread.ecg.beats import Beats, Episode

EPISODES = "episodes:"
"""The field `episodes:AF` holds every [start_s, end_s] of that kind, as a person left them."""


def edited_beats(beats: Beats, edits: Mapping[str, Any]) -> Beats:
    """`edits` are the audit log's fields for the recording."""
    by_kind = {
        field.removeprefix(EPISODES): spans
        for field, spans in edits.items()
        if field.startswith(EPISODES)
    }
    episodes = [each for each in beats.episodes if each.kind not in by_kind]
    episodes += [Episode(start, end, kind) for kind in by_kind for start, end in by_kind[kind]]
    return replace(beats, episodes=tuple(sorted(episodes)))
