"""The choice of strips, against a search that is written as plainly as the paper reads."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overread.ecg.beats import AF, UNREADABLE, Beats, Episode
from overread.extract.candidates import candidates_in
from overread.extract.noise import NoiseMap
from overread.extract.settings import LEAST_ERROR, PAPER, ExtractionSettings
from overread.extract.strips import Request, choose_strips, entangled
from overread.extract.time_points import TimePoint
from support.extraction import drawn_holter

FS, DURATION_S = 100, 200
thorough = settings(max_examples=40, deadline=None, derandomize=True, database=None)


@st.composite
def holters(draw):
    """A wandering rate and noise level, with odd beats, pauses, episodes and a gap."""
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    cycles_s = 0.9 + 0.1 * np.sin(rng.normal(0, 0.15, 300).cumsum()) + rng.normal(0, 0.01, 300)
    cycles_s[rng.integers(0, 300, draw(st.integers(0, 2)))] *= rng.choice([2, 4])
    times_s = cycles_s.cumsum()
    times_s = times_s[times_s < DURATION_S]
    labels = np.full(len(times_s), "N")
    odd = draw(st.integers(0, 6))
    labels[rng.integers(0, len(labels), odd)] = rng.choice(list("SVFQX"), odd)
    kinds = draw(st.lists(st.sampled_from([AF, UNREADABLE, "noisy"]), max_size=2))
    episodes = [Episode(at := rng.uniform(0, DURATION_S), at + 9, kind) for kind in kinds]
    beats = Beats.given(FS, np.rint(times_s * FS), labels, episodes)
    signal = np.zeros((2, FS * DURATION_S))
    signal += rng.normal(size=signal.shape) * rng.uniform(3, 40, DURATION_S // 5).repeat(5 * FS)
    if draw(st.booleans()):
        signal[1, (first := rng.integers(DURATION_S) * FS) : first + FS] = np.nan
    return NoiseMap(drawn_holter(beats, signal), beats)


@st.composite
def requests(draw, rules=(PAPER, LEAST_ERROR)):
    """Each time point has settings of its own, as with overrides."""
    made = []
    for at_s in draw(st.lists(st.integers(-10, 210), min_size=1, max_size=3, unique=True)):
        own = ExtractionSettings(
            window_s=draw(st.sampled_from([90, 45, 150, 12])),
            placement=draw(st.sampled_from(["centred", "before", "after"])),
            replicates=draw(st.sampled_from([3, 1, 5])),
            duration_s=draw(st.sampled_from([10, 6])),
            gap_s=draw(st.sampled_from([0, 7])),
            observation_s=draw(st.sampled_from([60, 20])),
            stability_ms=draw(st.sampled_from([20, 5, 80])),
            stability_percent=draw(st.sampled_from([0, 0, 3])),
            noise=draw(st.sampled_from(["global", "HF", "LF", "mix"])),
            noise_leads=draw(st.sampled_from([(), ("V5",)])),
            fallback=draw(st.booleans()),
            rule=draw(st.sampled_from(rules)),
        )
        made.append(Request(TimePoint(f"{at_s}s", float(at_s)), own))
    return made


def touches(beats, first, stop, kinds):
    spans = [each for each in beats.episodes if each.kind in kinds]
    return any(each.start_s <= stop / FS and each.end_s > first / FS for each in spans)


def cycles_ms(beats, first, stop):
    at = beats.sample[(beats.label != "X") & (beats.sample >= first) & (beats.sample < stop)]
    known = [(a, b) for a, b in pairwise(at) if b - a <= 3 * FS]
    return [(b - a) * 1000 / FS for a, b in known if not touches(beats, a, b, [UNREADABLE])]


def judged(noise, request, first):
    """None for a strip that may not be taken; else what ranks it, lowest first."""
    beats, own = noise.beats, request.settings
    stop = first + round(own.duration_s * FS)
    before = {"centred": 0.5, "before": 1, "after": 0}[own.placement] * own.window_s
    low_s = request.point.at_s - before
    if first < max(low_s, 0) * FS or stop > min(low_s + own.window_s, DURATION_S) * FS:
        return None
    near = (beats.sample >= first - 0.1 * FS) & (beats.sample < stop + 0.1 * FS)
    if set(beats.label[near]) != {"N"} or touches(beats, first, stop, [AF, UNREADABLE]):
        return None
    if np.isnan(noise.recording.read(first, stop)).any() or not (
        own_ms := cycles_ms(beats, first, stop)
    ):
        return None
    inside = beats.sample[(beats.sample >= first) & (beats.sample < stop)]
    if np.diff([first, *inside, stop]).max() * 1000 / FS > 1.6 * np.mean(own_ms):
        return None
    observed_ms = cycles_ms(beats, stop - own.observation_s * FS, stop)
    drift_ms = np.inf
    if sum(observed_ms) >= 500 * own.observation_s:
        drift_ms = abs(np.mean(own_ms) - np.mean(observed_ms))
    if drift_ms > (own.stability_percent / 100 * np.mean(observed_ms) or own.stability_ms):
        return (1, drift_ms, first) if own.fallback else None
    span = noise.over(np.array([first / FS]), own.duration_s, [1] if own.noise_leads else [0, 1])
    scores = {"global": span.global_uv, "HF": span.hf_uv, "LF": span.lf_uv}
    return 0, scores.get(own.noise, span.lf_uv + 4 * span.hf_uv).mean(), first


def apart(one, other):
    (first, early), (second, late) = sorted([one, other], key=lambda each: each[0])
    gap_s = max(early.settings.gap_s, late.settings.gap_s)
    return second - first >= (early.settings.duration_s + gap_s) * FS


def brute_force(noise, wanted):
    starts = (noise.beats.sample - round(0.35 * FS)).tolist()
    ranks = {
        each: sorted(filter(None, (judged(noise, each, at) for at in starts))) for each in wanted
    }
    taken = []
    for turn in range(5):
        for each in sorted(wanted, key=lambda request: request.point.at_s):
            free = [at for *_, at in ranks[each] if all(apart((at, each), old) for old in taken)]
            if free and turn < each.settings.replicates:
                taken.append((free[0], each))
    return {(first, each.point) for first, each in taken}


@thorough
@given(holters(), requests([PAPER]))
def test_the_choice_equals_a_brute_force_search(noise, wanted):
    found = [strip for strip in choose_strips(noise, wanted) if strip.start_s is not None]
    assert {(round(s.start_s * FS), s.point) for s in found} == brute_force(noise, wanted)


@thorough
@given(holters(), requests())
def test_no_constraint_is_ever_broken_and_every_strip_keeps_its_row(noise, wanted):
    strips, by_point = choose_strips(noise, wanted), {each.point: each for each in wanted}
    assert [(strip.point, strip.replicate) for strip in strips] == [
        (each.point, number + 1) for each in wanted for number in range(each.settings.replicates)
    ]
    taken = []
    for strip in strips:
        if strip.start_s is None:
            assert strip.status not in ("", "ok")
            continue
        taken.append((first := round(strip.start_s * FS), request := by_point[strip.point]))
        unstable, *_ = judged(noise, request, first)
        own = request.settings
        if own.rule == LEAST_ERROR and strip.rrh_ms and not unstable:
            limit_ms = own.stability_percent / 100 * strip.rro_ms or own.stability_ms
            unstable = abs(strip.rrs_ms - strip.rrh_ms) > 1.5 * limit_ms
        assert strip.status == ("unstable fallback" if unstable else "ok")
        stop = first + request.settings.duration_s * FS
        assert strip.rrs_ms == pytest.approx(np.mean(cycles_ms(noise.beats, first, stop)))
    assert all(apart(*pair) for pair in combinations(taken, 2))


@settings(thorough, max_examples=25)
@given(holters(), requests())
def test_a_preview_of_one_time_point_chooses_what_the_whole_extraction_does(noise, wanted):
    whole = choose_strips(NoiseMap(noise.recording, noise.beats), wanted)
    candidates_in(noise, 100, ExtractionSettings(window_s=33))  # Scored in another order.
    own = wanted[0].point
    preview = choose_strips(noise, entangled(wanted, 0))
    assert [s for s in preview if s.point == own] == [s for s in whole if s.point == own]
