"""Learn the risk's weights from the errors of members on the subjects that they never saw."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import optimize

from overread.beats.analysis import find_beats
from overread.ecg.arrays import Floats
from overread.ecg.leads import independent
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.measure.averaging import resampled_at
from overread.measure.measurement import measure_ecg
from overread.measure.network import Member
from overread.measure.settings import MeasurementSettings
from overread.quality.risk import DEGREES, RiskModel
from overread.quality.signs import Sign, signs_of
from training.delineator.examples import Record, convention_of, records

SEED = 1961
AS_RECORDED, NOISY, FEW_LEADS = "as recorded", "with noise", "in few leads"
NOISES = ("bw", "ma", "em")
NOISE_UV = (20, 300)
"""The range of the added noise's RMS."""
SIGNS = [sign.name for sign in Sign]
LEAST_MS_PER_UNIT = {Sign.RESAMPLING: 0.25}
"""Halves that differ leave an error even where T end looks sharp. The data have too few such."""
SHARING = 2e-5
"""A penalty on the squares of the weights. Signs that go together then share the blame."""


def recorded_noise_uv(
    noises: Sequence[Recording],
    shape: tuple[int, ...],
    fs: float,
    range_uv: tuple[float, float],
    rng: Generator,
) -> Floats:
    """As (lead, sample) at `fs` Hz: cuts of one of the noises, with an RMS drawn from the range."""
    (leads, samples), noise = shape, noises[int(rng.integers(len(noises)))]
    length = round((samples / fs + 1) * noise.fs)
    starts = rng.integers(noise.n_samples - length, size=leads)
    cuts = np.array([noise.read(at, at + length)[rng.integers(2)] for at in starts])
    added = resampled_at(cuts, noise.fs, np.arange(samples) * 1000 / fs)
    added = (added - added.mean(axis=1, keepdims=True)) / added.std()
    rms_uv = np.exp(rng.uniform(*np.log(range_uv)) + rng.normal(0, 0.5, (leads, 1)))
    scaled: Floats = rms_uv * added
    return scaled


def _with_noise(strip: Recording, noises: Sequence[Recording], rng: Generator) -> Recording:
    signal_uv = strip.read()
    added_uv = recorded_noise_uv(noises, signal_uv.shape, strip.fs, NOISE_UV, rng)
    return Recording.from_array(signal_uv + added_uv, strip.fs, strip.leads)


def _in_few_leads(strip: Recording, rng: Generator) -> Recording:
    leads = independent(strip.leads)
    rows = np.sort(rng.choice(leads, rng.integers(1, min(len(leads), 4)), replace=False))
    return Recording.from_array(strip.read()[rows], strip.fs, [strip.leads[row] for row in rows])


def _versions(
    record: Record, noises: Sequence[Recording], rng: Generator
) -> Iterator[tuple[str, Record]]:
    """The marked ECGs are clean and mostly of twelve leads, which a Holter's strips are not."""
    yield AS_RECORDED, record
    if noises:
        kind = NOISY if rng.random() < 0.6 else FEW_LEADS
        whole = record.strip
        strip = _with_noise(whole, noises, rng) if kind == NOISY else _in_few_leads(whole, rng)
        yield kind, replace(record, strip=strip, beats=find_beats(strip, workers=1))


def left_out_errors(
    data: Path, members: Sequence[Member], database: str, *, degraded: bool = True
) -> pd.DataFrame:
    """A row for each version of each record that has a QT: its SIGNS, and its error in ms.

    The error is less the usual one of its convention, which no reader would correct.
    """
    rng, rows = np.random.default_rng(SEED), []
    noises = [read(data / "noise" / f"{name}.hea") for name in NOISES if degraded]
    for record in records(data, database):
        assert record.fold is not None
        for version, seen in _versions(record, noises, rng):
            unseen_by = [members[record.fold]]
            found = measure_ecg(seen.strip, seen.beats, MeasurementSettings(), members=unseen_by)
            error_ms = found.calipers.intervals(None)["qt_ms"] - record.reference["qt_ms"]
            if np.isfinite(error_ms):
                about = {"fold": record.fold, "convention": convention_of(database, record.name)}
                signs = {sign.name: value for sign, value in signs_of(found).items()}
                rows.append({**about, "version": version, "error_ms": error_ms, **signs})
    table = pd.DataFrame(rows)
    usual_ms = table[table["version"] == AS_RECORDED].groupby("convention")["error_ms"].median()
    return table.assign(error_ms=table["error_ms"] - table["convention"].map(usual_ms))


def fitted(errors: pd.DataFrame) -> RiskModel:
    """The model under which these `left_out_errors` are likeliest."""
    signs, error_ms = errors[SIGNS].to_numpy(), errors["error_ms"].to_numpy()
    # On these scales one unit is about as large for every sign.
    least, unit = np.percentile(signs, 5, axis=0), signs.std(axis=0).clip(0.01)
    usual = np.percentile(signs, 90, axis=0)

    def model(x: Floats) -> RiskModel:
        harmless, weights = np.split(x[1:], 2)
        return RiskModel(np.array(x[0]), least + unit * harmless, weights / unit, usual)

    def loss(x: Floats) -> float:
        scale_ms = model(x).scale_ms(signs)
        surprise = (DEGREES + 1) / 2 * np.log1p((error_ms / scale_ms) ** 2 / DEGREES)
        return float((np.log(scale_ms) + surprise).mean() + SHARING * (x[-len(Sign) :] ** 2).sum())

    start = np.concatenate([[4], np.full(len(Sign), 0.3), np.full(len(Sign), 2)])
    least_weights = unit * [LEAST_MS_PER_UNIT.get(sign, 0) for sign in Sign]
    bounds = [(1, 20), *[(0, 2)] * len(Sign), *((weight, 50) for weight in least_weights)]
    return model(optimize.minimize(loss, start, bounds=bounds).x)


def left_out_risks(errors: pd.DataFrame) -> pd.Series:
    """For each row, the risk by a model that was fitted to the other folds."""
    risks = pd.Series(np.nan, errors.index)
    for fold, own in errors.groupby("fold"):
        risks[own.index] = fitted(errors[errors["fold"] != fold]).risk(own[SIGNS].to_numpy())
    return risks
