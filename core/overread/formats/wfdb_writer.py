"""Write a WFDB record, a span at a time."""

import math
import re
from functools import partial
from pathlib import Path

import numpy as np

from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.ecg.times import dated
from overread.formats.grid import FINEST_STEP_UV, Grid, chunks, grids
from overread.formats.output import Kind, guard, head_of, replacing

_MARK = "# Converted by Overread\n"


def samples_file(header: Path) -> Path:
    """Record names hold only letters, digits, `-` and `_`."""
    name = re.sub(r"[^-\w]", lambda c: f"_{ord(c[0]):x}", header.stem, flags=re.ASCII)
    return header.with_name(f"{name}.dat")


def _through_zero(grid: Grid) -> Grid:
    """WFDB's baseline is a whole count, so a grid that misses zero needs a finer one."""
    if not grid.origin_uv:
        return grid
    halved = abs(abs(grid.origin_uv) / grid.step_uv - 0.5) < 1e-3
    step_uv = grid.step_uv / 2 if halved else max(FINEST_STEP_UV, grid.peak_uv / 2e9)
    return Grid(step_uv, 0.0, grid.peak_uv)


def _text_of(header: Path) -> str:
    return head_of(header).decode("utf-8", "replace").replace("\r\n", "\n")


def _is_marked(header: Path) -> bool:
    return header.is_file() and _text_of(header).endswith(_MARK)


def _holds_samples_of(header: Path, samples: Path) -> bool:
    """Whether it is the size that a header of ours gives."""
    shape = _is_marked(header) and re.match(r"\S+ (\d+) \S+ (\d+).*\n\S+ (\d+) ", _text_of(header))
    return bool(shape and math.prod(map(int, shape.groups())) == 8 * samples.stat().st_size)


def write(recording: Recording, path: Path, progress: Progress = no_progress) -> None:
    scales = [_through_zero(grid) for grid in grids(recording, part(progress, 0, 0.5))]
    bits = 16 if all(grid.peak_uv / grid.step_uv < 32767.5 for grid in scales) else 32
    samples, sums, firsts = samples_file(path), np.zeros(len(scales), np.int64), None
    text = ""
    # 1.0.0 left no mark, so its header is known only by being this one, checksums and all.
    header = Kind("conversion", (".hea",), lambda _: _is_marked(path) or _text_of(path) == text)
    data = Kind("conversion", (".dat",), partial(_holds_samples_of, path))
    with replacing(path, header) as header_draft, replacing(samples, data) as draft:
        with draft.open("wb") as file:
            for signal in chunks(recording, part(progress, 0.5, 1), "Writing"):
                pairs = zip(scales, signal, strict=True)
                counts = np.array([grid.counts(lead, -(1 << bits - 1)) for grid, lead in pairs])
                firsts = counts[:, 0].tolist() if firsts is None else firsts
                sums += counts.sum(axis=1)
                file.write(counts.T.astype(f"<i{bits // 8}").tobytes())
        start, when = recording.start, ""
        if start:
            when = f" {start:%H:%M:%S.%f}".removesuffix(".000000")
            when += f" {start:%d/%m/%Y}" if dated(start) else ""
        lines = [f"{samples.stem} {len(scales)} {recording.fs:.12g} {recording.n_samples}{when}"]
        columns = zip(recording.leads, scales, firsts or (), sums.astype(np.int16), strict=True)
        lines += [
            f"{samples.name} {bits} {1000 / grid.step_uv:.12g}(0)/mV "
            f"{bits} 0 {first} {total} 0 {lead}"
            for lead, grid, first, total in columns
        ]
        lines += [f"# {key}: {value}" for key, value in recording.identifiers.items()]
        text = "\n".join(lines) + "\n"
        header_draft.write_text(text + _MARK, "utf-8")
        guard(path, header)  # Before the samples take their place.
