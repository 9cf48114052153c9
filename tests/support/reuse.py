"""Work that many tests repeat is done once a run.

Hundreds of them analyse the same simulated strips, or open the same project, to test what is done
with the results. A result is kept on disk, for all workers, under a digest of every sample, setting
or byte that went in. So a call with any other input is computed, and so is every call while a test
has patched the analysis.
"""

import dataclasses
import functools
import hashlib
import inspect
import io
import os
import pickle
import sys
import threading
from operator import itemgetter
from pathlib import Path
from weakref import WeakKeyDictionary

import h5py
import numpy as np

from overread.atrial.episodes import find_episodes
from overread.beats.analysis import find_beats
from overread.bins.analysis import averaged_period, bin_period
from overread.ecg.errors import OverreadError
from overread.ecg.held_files import patiently
from overread.ecg.progress import no_progress
from overread.ecg.recording import Recording
from overread.extract.noise import _score_block
from overread.extract.references import references_of
from overread.findings.machine import findings_of
from overread.formats.grid import grids
from overread.measure.delineation import delineate, t_end_choices
from overread.measure.measurement import measure_ecg
from overread.project import tables
from overread.project.journal import journal_path
from overread.quality.metrics import assess
from overread.trial.analysis import analyse_trial

LABELLING = (find_beats, find_episodes)
ANALYSIS = (
    *(*LABELLING, _score_block, references_of, averaged_period, bin_period),
    *(measure_ecg, assess, findings_of, delineate, t_end_choices),
)
PURE_FUNCTIONS = (*ANALYSIS, grids, tables.read, analyse_trial)
WIDE_TABLE, LARGEST_PROJECT_BYTES = "ecgs", 12 << 20
"""Any other table, or this of a larger project, is read sooner than the file is digested."""
FREE_TO_PATCH = ("VERSION", "bin_period")
"""No result that is kept depends on these."""
ANALYSIS_PACKAGES = (
    *("atrial", "beats", "bins", "ecg", "extract", "findings", "measure", "quality", "trial"),
)
LONGEST_IN_MEMORY_S, LONGEST_ON_DISK_S = 60, 3600
"""A longer recording would take more time to digest than could be saved."""
_DIGESTS = WeakKeyDictionary()
"""By recording: the state of its files, and the digest of its samples."""


class Undigestible(Exception):
    pass


def _digest_of_project(file):
    if file.mode != "r" or file.driver != "sec2":
        raise Undigestible
    path = Path(file.filename)
    if journal_path(path).exists() or path.stat().st_size > LARGEST_PROJECT_BYTES:
        raise Undigestible
    with path.open("rb") as stored:
        return hashlib.file_digest(stored, "sha256").hexdigest()


def _digest_of_samples(recording):
    if recording.duration_s > (LONGEST_ON_DISK_S if recording.files else LONGEST_IN_MEMORY_S):
        raise Undigestible
    state = [(each.st_size, each.st_ctime_ns) for each in map(os.stat, recording.files)]
    known_state, digest = _DIGESTS.get(recording, (None, None))
    if not recording.files or state != known_state:
        digest = hashlib.sha256(np.ascontiguousarray(recording.read())).hexdigest()
        _DIGESTS[recording] = (state, digest)
    return digest


class _InputPickler(pickle.Pickler):
    """Writes what a value holds: not where its file lies, nor what it has cached."""

    def persistent_id(self, value):
        if isinstance(value, h5py.File):
            return _digest_of_project(value)
        if isinstance(value, Recording):
            return value.leads, value.fs, value.stored, _digest_of_samples(value)
        if dataclasses.is_dataclass(type(value)):
            given = [getattr(value, each.name) for each in dataclasses.fields(value) if each.init]
            return type(value), given
        return None


def digest_of(inputs) -> str | None:
    """None where the call is better made than looked up."""
    if inputs.get("name", WIDE_TABLE) != WIDE_TABLE:
        return None
    pickler = _InputPickler(written := io.BytesIO())
    pickler.fast = True  # Equal values give equal bytes, whether or not they are one object.
    try:
        pickler.dump(inputs)
    except (Undigestible, OSError, OverreadError):
        return None
    return hashlib.sha256(written.getbuffer()).hexdigest()


class Reuse:
    def __init__(self):
        self.folder, self.wanted, self.shortest_s = None, (), 0
        self._unpatched = []

    def install(self):
        """In every module that has imported one of the functions. Later ones get these too."""
        reusing = {id(each): self.reusing(each) for each in PURE_FUNCTIONS}
        for name, module in list(sys.modules.items()):
            package, *below = name.split(".")
            if package not in ("overread", "overread_app"):
                continue
            names = vars(module)
            names |= {key: reusing[id(each)] for key, each in names.items() if id(each) in reusing}
            if package == "overread" and below[1:] and below[0] in ANALYSIS_PACKAGES:
                keys = [key for key in names if key not in FREE_TO_PATCH and key[:2] != "__"]
                values_in = itemgetter("__name__", *keys)
                self._unpatched.append((names, values_in, values_in(names)))

    def _is_patched(self):
        try:
            return any(values_in(names) != values for names, values_in, values in self._unpatched)
        except (KeyError, ValueError):  # A name was deleted, or an array replaced.
            return True

    def _is_wanted(self, function, arguments):
        recordings = [each for each in arguments if isinstance(each, Recording)]
        is_short = any(each.duration_s < self.shortest_s for each in recordings)
        return function in self.wanted and self.folder is not None and not is_short

    def reusing(self, function):
        signature = inspect.signature(function)

        @functools.wraps(function)
        def reused(*arguments, **named):
            if not self._is_wanted(function, arguments):
                return function(*arguments, **named)
            call = signature.bind(*arguments, **named)
            call.apply_defaults()
            inputs = dict(call.arguments)
            progress, reports = inputs.pop("progress", no_progress), []
            if (digest := digest_of(inputs)) is None or self._is_patched():
                return function(*arguments, **named)
            path = self.folder / f"{function.__name__}-{digest}"
            if path.exists():
                result, reports = pickle.loads(patiently(path.read_bytes))
                for report in reports:  # Each is a chance to cancel.
                    progress(*report)
                return result
            if "progress" in signature.parameters:
                call.arguments["progress"] = lambda *said: reports.append(said) or progress(*said)
            saved = pickle.dumps((function(**call.arguments), reports))
            if digest_of(inputs) == digest:  # Or a file has changed meanwhile.
                draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
                draft.write_bytes(saved)
                patiently(draft.replace, path)  # On Windows, not while another thread reads it.
            # As a later call would get it, so that no test depends on which ran first.
            return pickle.loads(saved)[0]

        return reused
