"""Generated kernels against the slow evaluator. TBCOMPILE_RANDOM_SPECS=200 tries more specs."""

import os

import numpy as np
import pytest

import tbcompile
from random_specs import random_spec
from slow_fields import cells
from slow_model import SlowModel


@pytest.mark.parametrize("seed", range(int(os.environ.get("TBCOMPILE_RANDOM_SPECS", 3))))
def test_a_random_spec_agrees_with_the_slow_evaluator(seed):
    spec = random_spec(seed)
    model = tbcompile.load(spec)
    for scenario in ("baseline", "everything"):
        result = model.run(scenario=scenario, rtol=1e-9)
        for name, rows in SlowModel(spec, scenario).run().items():
            values = result[name]
            # A parameter that an intervention changes in some strata has those strata in every scenario.
            axes = {axis: list(map(str, values[axis].values)) for axis in values.dims if axis != "time"}
            assert set(rows[0].axes) <= set(axes), name
            expected = [[row.at(cell) for cell in cells(axes)] for row in rows]
            actual = values.transpose("time", *axes).values.reshape(len(rows), -1)
            np.testing.assert_allclose(actual, expected, rtol=1e-6, atol=1e-7, err_msg=f"{name}, {scenario}")
