"""Signal analysis that the tests of the study and the window repeat is done once a run.

Hundreds of them analyse the same simulated strips, to test what is done with the results. A result
is kept on disk, for all workers, under a digest of every sample and setting that went in. So a
call with any other input is computed, and so is every call while a test has patched the analysis.
"""

import functools
import hashlib
import inspect
import io
import os
import pickle
import sys
import threading
from weakref import WeakKeyDictionary

from overread.atrial.episodes import find_episodes
from overread.beats.analysis import find_beats
from overread.bins.analysis import averaged_period, bin_period
from overread.ecg.errors import OverreadError
from overread.ecg.progress import no_progress
from overread.ecg.recording import Recording
from overread.extract.noise import _score_block
from overread.extract.references import references_of
from overread.findings.machine import findings_of
from overread.measure.delineation import delineate, t_end_choices
from overread.measure.matching import Reference
from overread.measure.measurement import measure_ecg
from overread.quality.metrics import assess

PURE_FUNCTIONS = (
    *(find_beats, find_episodes, _score_block, references_of, averaged_period, bin_period),
    *(measure_ecg, assess, findings_of, delineate, t_end_choices),
)
ANALYSIS_PACKAGES = ("atrial", "beats", "bins", "ecg", "extract", "findings", "measure", "quality")
LONGEST_IN_MEMORY_S, LONGEST_ON_DISK_S = 60, 3600
"""A longer recording would take more time to digest than could be saved."""
_DIGESTS = WeakKeyDictionary()
"""By recording: the state of its files, and the digest of its samples."""


class Undigestible(Exception):
    pass


class _InputPickler(pickle.Pickler):
    """Writes a recording as its samples, wherever they lie, and a reference without its cache."""

    def persistent_id(self, value):
        if isinstance(value, Reference):
            return value.median, value.calipers
        if not isinstance(value, Recording):
            return None
        if value.duration_s > (LONGEST_ON_DISK_S if value.files else LONGEST_IN_MEMORY_S):
            raise Undigestible
        state = [(each.st_size, each.st_ctime_ns) for each in map(os.stat, value.files)]
        known_state, digest = _DIGESTS.get(value, (None, None))
        if not value.files or state != known_state:
            digest = hashlib.sha256(value.read().tobytes()).hexdigest()
            _DIGESTS[value] = (state, digest)
        return value.leads, value.fs, value.stored, digest


def digest_of(inputs) -> str:
    pickler = _InputPickler(written := io.BytesIO())
    pickler.fast = True  # Equal values give equal bytes, whether or not they are one object.
    pickler.dump(inputs)
    return hashlib.sha256(written.getbuffer()).hexdigest()


class Reuse:
    def __init__(self):
        self.folder, self.wanted, self._unpatched = None, False, []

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
                # A method's version names its results, and does not change them.
                kept = [key for key in names if key != "VERSION" and not key.startswith("__")]
                self._unpatched += [(names, key, names[key]) for key in kept]

    @property
    def active(self):
        in_use = self.wanted and self.folder is not None
        return in_use and all(names.get(key) is value for names, key, value in self._unpatched)

    def reusing(self, function):
        signature = inspect.signature(function)

        @functools.wraps(function)
        def reused(*arguments, **named):
            if not self.active:
                return function(*arguments, **named)
            inputs = signature.bind(*arguments, **named).arguments
            progress, reports = inputs.pop("progress", no_progress), []
            try:
                path = self.folder / f"{function.__name__}-{digest_of(inputs)}"
            except (Undigestible, OSError, OverreadError):
                return function(*arguments, **named)
            if path.exists():
                result, reports = pickle.loads(path.read_bytes())
                for report in reports:  # Each is a chance to cancel.
                    progress(*report)
                return result
            if "progress" in signature.parameters:
                inputs["progress"] = lambda *report: reports.append(report) or progress(*report)
            saved = pickle.dumps((function(**inputs), reports))
            draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
            draft.write_bytes(saved)
            draft.replace(path)
            # As a later call would get it, so that no test depends on which ran first.
            return pickle.loads(saved)[0]

        return reused
