"""What Python callers pass."""

import numpy as np
import pandas as pd
import pytest

from derive import InputError
from derive._samples.arrays import as_sample

FRAME = pd.DataFrame({"t": [1, 2, 3], "e": [True, False, True], "u": [1, None, 3]}, index=[7, 3, 5])


@pytest.mark.parametrize(
    ("x", "columns"),
    [
        ([1, 2, 3], {"event": (1, 0, 1)}),
        (range(1, 4), {"event": ["yes", "No", "TRUE"]}),
        (FRAME["t"], {"event": FRAME["e"]}),
        (FRAME[["t"]], {"upper": FRAME["u"]}),
        (FRAME["t"].astype("Int64"), {"upper": FRAME["u"].astype("Float64")}),
        (np.float32([1, 2, 3]), {"upper": [1, None, 3]}),
    ],
)
def test_forms_of_one_sample(x, columns):
    sample = as_sample(x, **columns)
    assert (sample.lower.tolist(), sample.upper.tolist()) == ([1, 2, 3], [1, np.inf, 3])


@pytest.mark.parametrize(
    ("x", "columns", "message"),
    [
        ([], {}, "no values"),
        ("data.csv", {}, "read_data"),
        (FRAME, {}, "one column"),
        ([1, np.nan], {}, "index 1: the value is missing"),
        (np.ma.masked_equal([1, 2], 2), {}, "index 1: the value is missing"),
        ([1, "two"], {}, "index 1: x holds 'two'"),
        (pd.to_timedelta([1, 2], "D"), {}, "plain numbers"),
        ([1, 2], {"event": [1]}, "event has 1 values, but x has 2"),
        ([1, 2], {"event": [1, 2]}, r"index 1.*status == 2"),
        ([1, 2], {"event": [0, 0]}, "every row is right-censored"),
        ([1, 2], {"event": [1, 0], "upper": [1, 3]}, "not both"),
        ([1, 2], {"weights": [0, 0]}, "every weight is 0"),
    ],
)
def test_refusals(x, columns, message):
    with pytest.raises(InputError, match=message):
        as_sample(x, **columns)
