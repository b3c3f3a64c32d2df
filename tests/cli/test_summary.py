"""The table that `tbcompile run` prints."""

import numpy as np
import pytest
import xarray as xr

from process_state import no_filters_swapped
from tbcompile.cli.summary import run_table


@pytest.mark.filterwarnings("error")
def test_a_time_with_no_values_is_blank_and_needs_no_warning_filter():
    values = [[0, np.nan, 2], [40, np.nan, np.nan]]
    result = xr.Dataset({"cases": (("draw", "time"), values)}, {"time": [0, 1, 2]})
    with no_filters_swapped():
        (several, _), (one, _) = run_table(result), run_table(result.isel(draw=0))
    np.testing.assert_allclose(several["cases"], [20, 1, 39, *[np.nan] * 3, 2, 2, 2])
    np.testing.assert_array_equal(one["cases"], values[0])
