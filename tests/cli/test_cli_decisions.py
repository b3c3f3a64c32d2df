"""`allocate` and the other analyses from the command line: what is printed, stored, plotted and reported."""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tbcompile

SPEC = """
extends: dalys
name: plan
goals:
  fewer: {output: incidence, time: 2035, fall: 0.5, since: 2020, label: Half <of> 2020}
allocation: {vary: {coverage: [0, 1]}, scenario: find_cases, budget: 2e6, starts: 2}
"""


@pytest.fixture
def model(cli):
    Path("plan.yaml").write_text(SPEC)
    return tbcompile.load("plan.yaml")


@pytest.fixture
def terminal(cli, monkeypatch):
    def call(line):
        monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True, raising=False)
        monkeypatch.setenv("COLUMNS", "200")
        return cli(line).out

    return call


def test_the_command_gives_what_python_does(cli, model):
    printed = cli("allocate plan.yaml --budget 1e5,2e6,3e6 --draws 4 --seed 1 --out mix.csv")
    assert "no choice is feasible" in printed.err
    table, result = pd.read_csv("mix.csv"), model.allocate(budget=[2e6, 3e6], draws=4, seed=1)
    assert printed.out.split("\n")[0].split() == list(table.columns)
    np.testing.assert_allclose(table["choice[coverage]"], [np.nan, *result["choice"][:, 0]], rtol=1e-4)
    cli(
        "allocate plan.yaml --budget none --yearly-budget 2020=2e5,2030=1.5e5 --vary coverage=0:1 --out y.csv"
    )
    assert pd.read_csv("y.csv")["yearly_spent[2030]"].item() == pytest.approx(1.5e5)
    assert "E506" in cli("allocate plan.yaml --budget 1", status=1).err
    assert "coverage=0:0.8" in cli("allocate plan.yaml --vary coverage", status=2).err


def test_stored_results_are_reported(cli, model):
    cli("allocate plan.yaml --budget 1.5e6,2e6 --draws 4 --seed 1 --out frontier.nc")
    cli("allocate plan.yaml --budget none --yearly-budget 1.5e5 --out yearly.nc")
    cli("allocate plan.yaml --budget none --meet fewer --out threshold.nc --plot threshold.svg")
    cli("compare plan.yaml --draws 50 --seed 1 --willingness-to-pay 1000 --out compared.nc")
    cli("sensitivity plan.yaml --method sobol --samples 32 --outputs dalys --seed 1 --out sobol.nc")
    cli("sensitivity plan.yaml --method elasticity --vary beta,mu --outputs dalys --out elasticity.nc")
    cli("run plan.yaml --outputs incidence --out run.nc --plot run.svg")
    assert tbcompile.open_result("threshold.nc")["reached"].item() == pytest.approx(115.058 / 2, rel=1e-5)
    assert "Half &lt;of&gt; 2020" in Path("run.svg").read_text("utf-8")
    cli("report plan.yaml frontier.nc yearly.nc threshold.nc compared.nc sobol.nc elasticity.nc")
    page = Path("plan.html").read_text("utf-8")
    titles = ["What each budget buys", "The best mix at each budget", "Spending in each year", "EVPI"]
    titles += ["The threshold of coverage", "The value of information", "Sobol indices at 2040"]
    titles += ["Elasticities at 2040", "Goals and allocation", "Half &lt;of&gt; 2020"]
    assert [title for title in titles if title not in page] == []
    assert model.plot(tbcompile.open_result("frontier.nc").sel(budget=2e6)).axes


def test_a_terminal_gets_few_columns_and_a_pipe_gets_all(cli, terminal, model):
    line = "compare plan.yaml --draws 40 --seed 1 --willingness-to-pay 1000"
    assert len(cli(line).out.split("\n")[0].split()) > 25
    shown = terminal(line)
    header = next(row for row in shown.split("\n") if row.startswith("Scenario"))
    assert len(re.split(r"\s{2,}", header)) == 7 and "EVPI" in shown
    assert re.search(r"find_most +[\d,]+ +[\d,]+ \([\d,.]+ to [\d,.]+\)", shown)
    assert re.search(r"Budget +coverage\n2,000,000 +0\.\d+\n", terminal("allocate plan.yaml"))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("allocate plan.yaml --budget 2,000,000", "has a comma within a number"),
        ("allocate plan.yaml --yearly-budget 2025=150,000", "has a comma within a number"),
        ("allocate plan.yaml --yearly-budget 2025=150,500", "has no time for 500"),
        ("compare plan.yaml --willingness-to-pay 1,000", "has a comma within a number"),
        ("compare plan.yaml --willingness-to-pay 1,500", "is read as 1 and 500. For one amount, write 1500."),
    ],
)
def test_a_thousands_separator_is_not_silently_a_list(cli, model, line, expected):
    assert expected in cli(line, status=0 if "is read" in expected else 2).err


def test_a_plain_list_of_prices_brings_no_note(cli, model):
    assert "is read as" not in cli("compare plan.yaml --willingness-to-pay 300,500").err
