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


def emptied(values, levels):
    if not isinstance(values, dict):
        return values
    return {
        level: emptied(own, levels) if level not in levels else zeros(own) for level, own in values.items()
    }


def zeros(values):
    return {level: zeros(own) for level, own in values.items()} if isinstance(values, dict) else 0


@pytest.mark.parametrize("seed", range(int(os.environ.get("TBCOMPILE_RANDOM_SPECS", 2))))
def test_leaving_out_empty_levels_and_vectorising_change_no_result(seed, monkeypatch):
    spec = random_spec(seed)
    later = [entry["levels"][1:] for entry in spec["strata"].values() if "levels" in entry]
    spec["initial"] = emptied(spec["initial"], {level for levels in later for level in levels})
    for flow in spec["flows"].values():
        if isinstance(flow.get("rate"), str):
            flow["rate"] = f"(t > 11) * ({flow['rate']})"
        elif "from" in flow and "count" in flow:  # which an empty level could not give
            flow["count"] = zeros(flow["count"])
    scenarios = ("baseline", "everything")
    plain = tbcompile.load(spec)
    expected = [plain.run(scenario=scenario, rtol=1e-10) for scenario in scenarios]
    # Small strata are treated as large ones are. Only the product by a matrix needs a whole register.
    monkeypatch.setattr("tbcompile.ir.layout._LONG", 2)
    monkeypatch.setattr("tbcompile.ir.occupancy._LEAST_CELLS", 1)
    monkeypatch.setattr("tbcompile.codegen.emit.with_matrix_products", lambda statements, _: statements)
    model = tbcompile.load(spec)
    for scenario, result in zip(scenarios, expected, strict=True):
        for name, values in model.run(scenario=scenario, rtol=1e-10).items():
            np.testing.assert_allclose(
                values, result[name], rtol=1e-7, atol=1e-8, err_msg=f"{name}, {scenario}"
            )
