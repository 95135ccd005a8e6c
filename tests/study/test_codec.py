"""Columns come back from a table as they went in."""

import numpy as np
import pyarrow as pa
import pytest

from ecgrisk.study.codec import from_table, to_table


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -2), slice(0)])
@pytest.mark.parametrize(
    "column",
    [
        np.float32([1, np.nan, np.inf] * 5),
        np.float64([np.nan, 2]),
        np.array(["N", "V", "N"]),
        np.array(["N", "", "µ"]),
        np.array(["pause", "vt"]),
    ],
)
def test_a_column_is_as_arrow_would_make_it(column, rows):
    table = to_table({"column": column[rows]})
    table.validate(full=True)
    assert table["column"].to_pylist() == pa.array(column[rows], from_pandas=True).to_pylist()
    np.testing.assert_array_equal(from_table(table)["column"], column[rows])
