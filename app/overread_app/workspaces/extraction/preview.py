"""What the settings being tried would choose in one window."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from overread.ecg.arrays import Floats
from overread.ecg.progress import Progress, no_progress
from overread.extract.candidates import Candidates, candidates_in
from overread.extract.noise import NoiseMap
from overread.extract.settings import PAPER
from overread.extract.strips import Request, Strip, choose_strips


@dataclass(frozen=True, eq=False)
class Score:
    """What ranks the candidates. The lowest is the best."""

    name: str
    unit: str
    values: Floats

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})"


@dataclass(frozen=True, eq=False)
class Preview:
    request: Request
    offered: Candidates
    strips: Sequence[Strip]
    neighbours: Sequence[Strip]
    """The strips of other time points that compete for this window."""
    start: datetime | None
    recorded_s: float

    @property
    def score(self) -> Score:
        if self.request.settings.rule == PAPER:
            return Score("Noise", "µV", self.offered.noise_uv)
        return Score("Error", "ms", self.offered.error_ms)


def preview_of(
    noise: NoiseMap, request: Request, rivals: Sequence[Request], progress: Progress = no_progress
) -> Preview:
    strips = choose_strips(noise, rivals, progress)
    return Preview(
        request,
        candidates_in(noise, request.point.at_s, request.settings),
        [strip for strip in strips if strip.point == request.point],
        [strip for strip in strips if strip.point != request.point],
        noise.recording.start,
        noise.recording.duration_s,
    )
