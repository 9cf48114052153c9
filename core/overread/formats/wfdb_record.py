"""PhysioNet's WFDB records, through the wfdb library."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from overread.ecg.arrays import Floats
from overread.ecg.errors import FormatError
from overread.ecg.leads import distinct
from overread.ecg.recording import Recording

_UV_PER_UNIT = {"mv": 1000.0, "uv": 1.0, "v": 1e6}


def read(path: Path) -> Recording:
    # An absolute path, because the library takes some relative ones for remote addresses.
    record = str(path.absolute().with_suffix(""))
    try:
        header = wfdb.rdheader(record)
    except Exception as error:
        raise FormatError(f"has a damaged WFDB header ({error})", path) from None
    channels = [i for i, unit in enumerate(header.units or ()) if unit.lower() in _UV_PER_UNIT]
    if not channels or not header.sig_len:
        raise FormatError("holds no ECG signal", path)
    per_frame = max(header.samps_per_frame[i] for i in channels)
    channels = [i for i in channels if header.samps_per_frame[i] == per_frame]

    def source(first: int, stop: int, rows: Sequence[int]) -> Floats:
        first_frame, skip = divmod(first, per_frame)
        try:
            signals = wfdb.rdrecord(
                record, first_frame, -(-stop // per_frame), channels, smooth_frames=False
            ).e_p_signal
        except Exception as error:
            raise FormatError(f"has samples that cannot be read ({error})", path) from None
        scales = [_UV_PER_UNIT[header.units[i].lower()] for i in channels]
        return np.array([signals[r][skip:][: stop - first] * scales[r] for r in rows], np.float32)

    return Recording(
        leads=distinct([header.sig_name[i] or "" for i in channels]),
        fs=float(header.fs * per_frame),
        n_samples=header.sig_len * per_frame,
        source=source,
        start=header.base_datetime,
        format="WFDB",
        files=(path, *dict.fromkeys(path.parent / header.file_name[i] for i in channels)),
    )
