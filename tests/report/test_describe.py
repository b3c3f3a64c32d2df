import random
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pandas as pd
import pytest

import tbcompile
from formula_values import Reader
from random_specs import random_spec
from tbcompile.report.math import formulas as f
from tbcompile.report.math.notation import TEXT
from tbcompile.report.math.translation import Translator
from tbcompile.report.math.typesetting import LATEX, MATHML
from tbcompile.spec.bundled import bundled_specs

SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = r"<b>50% & $x^2$</b> \emph{a}_#~"


def small(**changes):
    spec = {
        "time": {"end": 10},
        "compartments": ["S", "I"],
        "parameters": {"beta": 2, "gamma_I": 1},
        "transmission": {"lambda": {"infectiousness": {"I": 1}, "contacts": "beta"}},
        "flows": {
            "infection": {"from": "S", "to": "I", "rate": "lambda"},
            "recovery": {"from": "I", "to": "S", "rate": "gamma_I"},
        },
        "initial": {"S": 99, "I": 1},
    }
    return tbcompile.load(spec | changes)


@pytest.fixture(scope="module")
def hill():
    return tbcompile.load("hill_us")


@pytest.mark.parametrize("seed", range(25))
def test_the_printed_equations_give_the_changes_of_the_slow_model(seed):
    spec = random_spec(seed)
    spec["outputs"]["changed"] = next(iter(spec["scenarios"]["everything"]["parameters"]))  # so it is read
    reader = Reader(tbcompile.load(spec)._program, spec, "everything", t=11.8)
    slow, moment = reader.slow, reader.moment
    transfers = [transfer for name in slow.flows for transfer in moment.transfers(name)]
    change = moment.change(transfers + slow.ageing(moment.state))
    expected = [(e.left.of, e.right, change[e.left.of.name]) for e in reader.groups["Compartments"]]
    flows = reader.groups["Flows, in people per year"]
    expected += [(e.left, e.right, moment.name(e.left.name)) for e in flows]
    for symbol, formula, field in expected:
        for bound in reader.everywhere(symbol.indices):
            value = field.at(reader.cell(bound.values()))
            assert reader.value(formula, bound) == pytest.approx(value, rel=1e-9, abs=1e-9), symbol


def test_printed_arithmetic_keeps_its_meaning():
    chooser, write = random.Random(1), Translator(small()._program)

    def expression(depth):
        if not depth:
            return str(chooser.choice([2, 3, 0.5]))
        form = chooser.choice(
            ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "(-{})", "({} ** 2)", "{}"]
        )
        return form.format(expression(depth - 1), expression(depth - 1))

    for text in (expression(4) for _ in range(300)):
        try:
            expected = eval(text)
        except ZeroDivisionError:
            continue
        assert eval(TEXT.write(write.formula(text, {})).replace("^", "**")) == pytest.approx(expected), text


def test_equations_read_as_a_papers_do(hill):
    described = hill.describe()
    assert "dI[o]/dt = q * nu_F * F[o] + q * nu_L[o] * L[o] - (phi[o] + mu_d + mu[o]) * I[o]" in str(
        described
    )
    assert r"\frac{dS}{dt} & = \gamma_{I} \, I - \lambda \, S" in small().describe().latex
    assert "R0 is 0.430" in str(described)


def test_a_sum_inside_a_product_is_fenced_unless_it_comes_last():
    total = f.Total((f.Index("a"),), f.Symbol("N", (f.Index("a"),)))
    assert LATEX.write(f.product(total, f.Symbol("x"))) == r"\left(\sum_{a} N_{a}\right) \, x"
    assert LATEX.write(f.product(f.Symbol("x"), total)) == r"x \, \sum_{a} N_{a}"
    assert ElementTree.fromstring(MATHML.write(f.product(total, f.Symbol("x")))).find(".//mo").text == "("


def test_a_count_from_several_sources_and_a_rate_by_the_day_are_written_out():
    flows = {"cull": {"from": ["S", "I"], "count": 3}, "cure": {"from": "I", "rate": 0.01, "per": "day"}}
    assert "dI/dt = -365.25 * 0.01 * I - 3 * I / (S + I)" in str(
        small(flows=flows, transmission={}).describe()
    )


def test_the_scenario_and_parameters_change_the_description(hill):
    table = hill.describe("cure_50", parameters={"nu_L[us]": 0.002}).parameters
    table = table.set_index(["parameter", "levels"])
    assert table.loc[("nu_L", "us"), "value"] == 0.002
    assert table.loc[("nu_L", "foreign"), "value"] == 0.001
    assert table.loc[("cure_share", ""), "value"] == 0.5
    assert table.loc[("cure_share", ""), "source"].startswith("set by the scenario")
    assert table.loc[("beta", ""), "source"] == hill.spec.parameters["beta"].source
    assert "R0 is 0.00" in str(hill.describe("no_transmission", time=2010))
    with pytest.raises(tbcompile.SpecError, match="outside its range"):
        hill.describe(parameters={"p": 2})


def test_an_interventions_flow_shows_only_in_its_scenario():
    hooks = {
        "drive": {"start": 1, "end": 2, "flows": {"mass_cure": {"from": "I", "to": "S", "coverage": 0.5}}}
    }
    model = small(interventions=hooks, scenarios={"on": {"interventions": ["drive"]}})
    assert "mass cure" in model.describe("on").diagram
    assert "mass cure" not in model.describe().diagram
    assert "drive.strength(t)" in str(model.describe("on"))
    assert "drive.strength" not in str(model.describe())


def test_a_model_without_reproduction_numbers_is_still_described():
    described = str(small(flows={"infection": {"from": "S", "to": "I", "rate": "lambda"}}).describe())
    assert "go on infecting for ever" in " ".join(described.split())


@pytest.mark.parametrize("name", sorted(bundled_specs()))
def test_every_bundled_spec_has_a_diagram_in_which_nothing_overlaps(name):
    model = tbcompile.load(name)
    described = model.describe(model.scenarios[-1])
    drawing = ElementTree.fromstring(described.diagram)
    sides = ("x", "y", "width", "height")
    frame, *boxes = ([float(rect.get(side)) for side in sides] for rect in drawing.iter(f"{SVG}rect"))
    words = " ".join(text.text for text in drawing.iter(f"{SVG}text"))
    assert len(boxes) == len(model.spec.compartments)
    assert all(flow.replace("_", " ") in words for flow in model.spec.flows)

    def inside(x, y, box, margin=0):
        return (
            box[0] + margin < x < box[0] + box[2] - margin and box[1] + margin < y < box[1] + box[3] - margin
        )

    points = [(float(text.get("x")), float(text.get("y"))) for text in drawing.iter(f"{SVG}text")]
    assert all(inside(*point, frame) for point in points)
    assert all(sum(inside(x + 1, y + 1, box) for box in boxes) == 1 for x, y, _, _ in boxes)
    for path in drawing.iter(f"{SVG}path"):
        for x, y in re.findall(r"(-?[\d.]+) (-?[\d.]+)", path.get("d")):
            assert not any(inside(float(x), float(y), box, margin=0.2) for box in boxes)
    assert "\\end{document}" in described.latex
    for formula in re.findall(r"<math.*?</math>", model._repr_html_()):
        assert len(ElementTree.fromstring(formula))


@pytest.fixture(scope="module")
def awkward():
    return small(
        name=AWKWARD,
        description=f"{AWKWARD}\x1b[31m",
        strata={"place": [AWKWARD, "]plain"]},
        compartments={"S": AWKWARD, "I": "=1+1"},
        parameters={"beta": {"value": 2, "label": "=1+1", "source": AWKWARD}, "gamma_I": 1},
        initial={"S": {AWKWARD: 50, "]plain": 40}, "I": {AWKWARD: 1, "]plain": 1}},
    ).describe()


def test_labels_stay_text(awkward, tmp_path):
    for suffix in ("html", "svg", "txt", "tex", "csv"):
        awkward.save(tmp_path / f"model.{suffix}")
    page, drawing, text, latex = (
        (tmp_path / f"model.{s}").read_text() for s in ("html", "svg", "txt", "tex")
    )
    assert "<b>" not in page + drawing
    assert "&lt;b&gt;50% &amp; $x^2$" in page
    assert AWKWARD in ElementTree.fromstring(drawing).find(f"{SVG}title").text
    assert AWKWARD in text
    assert "\x1b" not in text + page + latex
    assert r"\emph" not in latex
    assert r"50\% \& \$x\textasciicircum{}2\$" in latex
    assert pd.read_csv(tmp_path / "model.csv")["label"][0] == "'=1+1"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(awkward, tmp_path):
    for name, described in {
        "awkward": awkward,
        "large": tbcompile.load("marshall_islands").describe(),
    }.items():
        described.save(tmp_path / f"{name}.tex")
        command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", f"{name}.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done.stdout[-800:]


def test_an_unknown_format_is_refused_and_writes_nothing(hill, tmp_path):
    with pytest.raises(tbcompile.SpecError, match=r"\.tex"):
        hill.describe().save(tmp_path / "model.docx")
    assert not list(tmp_path.iterdir())
