"""What a gesture does to a beat's calipers and guides. One that makes no sense does nothing."""

from dataclasses import replace

from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.median import MedianBeat
from overread.measure.guides import (
    Drawn,
    guides_for,
    with_baseline,
    with_steepest_tangent,
    with_tangent_at,
)
from overread.measure.settings import MeasurementSettings
from overread.measure.tangent import tangent_line
from overread_app.plots.beat_marks import BASELINE_LEVEL, TANGENT_LINE, U_WAVE, Marks, Point
from overread_app.plots.beat_traces import MAGNITUDE, Traces, waves_of

_USUAL_MS = dict(zip(CALIPER_NAMES, (-200.0, -100.0, -45.0, 50.0, 260.0, 350.0), strict=True))
_U_AFTER_T_MS = 80.0
_BASELINE_STEP_UV = 5.0


def _with(marks: Marks, drawn: Drawn | None) -> Marks:
    if drawn is None:
        return marks
    calipers, guides = drawn[0], guides_for(*drawn)
    is_drawn = guides.touch or guides.baseline_uv is not None
    guides = replace(guides, wave=marks.tangent_on if is_drawn else "")
    return replace(marks, calipers=calipers, guides=guides, withdrawn=False)


def moved(marks: Marks, beat: MedianBeat, to: Point) -> Marks:
    """With the active one at this place, as far as its neighbours and the beat's ends allow."""
    calipers, guides, times_ms = marks.calipers, marks.guides, beat.times_ms
    to_ms = min(max(to[0], float(times_ms[0])), float(times_ms[-1]))
    if marks.active == TANGENT_LINE:
        wave_uv = waves_of(beat)[marks.tangent_on]
        return _with(marks, with_tangent_at(times_ms, wave_uv, calipers, guides, to_ms))
    if marks.active == BASELINE_LEVEL:
        guides = replace(guides, touch=marks.touch)
        return _with(marks, with_baseline(times_ms, calipers, guides, to[1]))
    if marks.active == U_WAVE:
        after_ms = calipers.t_peak_ms or calipers.qrs_end_ms or 0
        return _with(marks, (calipers, replace(guides, u_peak_ms=max(to_ms, after_ms))))
    low_ms, high_ms = calipers.limits(marks.active)
    if max(low_ms, times_ms[0]) > min(high_ms, times_ms[-1]):
        return marks
    return _with(marks, (calipers.moved(marks.active, to_ms), guides))


def stepped(marks: Marks, beat: MedianBeat, steps: int) -> Marks:
    """By milliseconds; the baseline, by 5 µV."""
    if marks.active == BASELINE_LEVEL:
        level_uv = (marks.guides.baseline_uv or 0) + steps * _BASELINE_STEP_UV
        return moved(marks, beat, (0, level_uv))
    at_ms = marks.touch and marks.touch[0] if marks.active == TANGENT_LINE else marks.active_ms
    return marks if at_ms is None else moved(marks, beat, (at_ms + steps, 0))


def placed(marks: Marks, beat: MedianBeat, at_ms: float | None) -> Marks:
    """With the active one, if it was absent: at this time, or else where it usually is."""
    calipers, guides = marks.calipers, marks.guides
    if marks.active == TANGENT_LINE:
        if marks.tangent:
            return marks
        if at_ms is not None:
            return moved(marks, beat, (at_ms, 0))
        wave_uv = waves_of(beat)[marks.tangent_on]
        return _with(marks, with_steepest_tangent(beat.times_ms, wave_uv, calipers, guides))
    if marks.active == BASELINE_LEVEL:
        return marks if guides.baseline_uv is not None else moved(marks, beat, (0, 0))
    if marks.active_ms is not None:
        return marks
    usual_ms = _USUAL_MS | marks.automatic.placed()
    usual_ms[U_WAVE] = (calipers.t_end_ms or usual_ms["t_end_ms"]) + _U_AFTER_T_MS
    return moved(marks, beat, (usual_ms[marks.active] if at_ms is None else round(at_ms), 0))


def removed(marks: Marks, beat: MedianBeat) -> Marks:
    """Without the active one. T end stays when its tangent goes."""
    calipers, guides = marks.calipers, marks.guides
    if marks.active == TANGENT_LINE:
        return _with(marks, (calipers, replace(guides, touch=None)))
    if marks.active == BASELINE_LEVEL:
        return _with(marks, with_baseline(beat.times_ms, calipers, guides, None))
    if marks.active == U_WAVE:
        return _with(marks, (calipers, replace(guides, u_peak_ms=None)))
    return _with(marks, (replace(calipers, **{marks.active: None}), guides))


def with_tangent(marks: Marks, traces: Traces, settings: MeasurementSettings) -> Marks:
    """Ready to draw: with the reader's tangent, or else the protocol's where it has one."""
    beat, guides, end_ms = traces.median, marks.guides, marks.calipers.t_end_ms
    if beat is None:
        return replace(marks, tangent=None)
    lead = settings.lead_among(beat.leads)
    tangent: tuple[Point, Point] | None = tangent_line(beat, marks.calipers, settings)
    wanted = (guides.wave, lead, MAGNITUDE if tangent else traces.in_hand, MAGNITUDE)
    waves = waves_of(beat)
    wave = next((name for name in wanted if name in waves), MAGNITUDE)
    if guides.touch and end_ms is not None:
        (at_ms, height_uv), level_uv = guides.touch, guides.baseline_uv or 0.0
        tangent = ((2 * at_ms - end_ms, 2 * height_uv - level_uv), (end_ms, level_uv))
    elif guides.baseline_uv is not None:
        tangent = None
    return replace(marks, tangent=tangent, tangent_on=wave)
