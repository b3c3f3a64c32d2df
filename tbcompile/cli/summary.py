"""A run's result as one table to read."""

import numpy as np
import pandas as pd
import xarray as xr

from tbcompile.analysis.economics import INTERVAL
from tbcompile.report.results import mean_and_interval, samples_of


def run_table(result: xr.Dataset) -> tuple[pd.DataFrame, int]:
    """A row for each time and a column for each output and level, with the number of columns that name rows.

    Several runs are shown as their mean and an interval.
    """
    samples = samples_of(result)
    runs = int(np.prod([result.sizes[name] for name in samples]))
    columns = []
    for name in map(str, result.data_vars):
        array = result[name].transpose(*samples, "time", ...)
        strata = array.dims[len(samples) + 1 :]
        values = array.to_numpy().reshape(runs, result.sizes["time"], -1)
        levels = pd.MultiIndex.from_product([result[dim].values for dim in strata]) if strata else [()]
        labels = [f"{name}[{','.join(map(str, cell))}]" if cell else name for cell in levels]
        statistics = mean_and_interval(values).swapaxes(0, 1)
        columns.append(pd.DataFrame(statistics.reshape(-1, len(labels)), columns=labels))
    keys = {"time": result["time"].values}
    if runs > 1:
        keys["statistic"] = np.array(["mean", *(f"{share:.1%}" for share in INTERVAL.values())])
    rows = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    return pd.concat([rows, *columns], axis=1), len(keys)
