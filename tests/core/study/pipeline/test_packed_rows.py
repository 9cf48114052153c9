"""Rows that were packed make the table that they would have made as dicts."""

import pickle

import numpy as np
import pandas as pd

from overread.study.ecgs import PackedRow, table_of

NOISE = np.float32(0.1)
ROWS = [
    {"noise": NOISE, "qt": 400.1, "mixed": NOISE, "count": 1, "text": "a", "all": 1},
    {"noise": np.nan, "qt": np.float64(0.3), "mixed": 0.1, "count": 2.5, "text": np.nan, "all": 2},
    {"all": 3, "text": "", "late": 7.0, "count": None},
]


def test_the_table_has_every_cell_and_an_absent_number_widens_no_column():
    packed = [pickle.loads(pickle.dumps(PackedRow.of(row))) for row in ROWS]
    table = table_of([row.with_cells({"current": True}) for row in packed])
    expected = pd.DataFrame(ROWS).assign(current=True).astype({"noise": np.float32})
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
    assert packed[0].as_dict() == ROWS[0]
    assert table_of([]).empty
