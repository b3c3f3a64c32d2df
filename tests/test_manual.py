"""The examples and the manual's snippets run, and its list of errors is whole."""

import re
import runpy
from pathlib import Path

import pytest

import tbcompile
from tbcompile.errors import Code
from tbcompile.spec.yaml_reader import read_yaml

pytestmark = pytest.mark.filterwarnings("error::tbcompile.RunWarning")  # a right spec stays quiet
ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
# A block that follows "`name.yaml`:" or "`name.csv`:" is that file.
BLOCK = re.compile(r"(?:`([\w.]+\.(?:yaml|csv))`:\n\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Elsewhere, commands name the reader's own files, or install things.
PAGES_WHOSE_COMMANDS_RUN = {"tutorial.md"}


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def named(path):
    return str(path.relative_to(ROOT))


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """The `model` and `fit` that a fragment takes for granted: those of the page on calibration."""
    file = tmp_path_factory.mktemp("manual") / "my_model.yaml"
    file.write_text(next(text for _, kind, text in blocks(ROOT / "docs/calibration.md") if kind == "yaml"))
    model = tbcompile.load(file)
    return {"tbcompile": tbcompile, "model": model, "fit": model.calibrate("search", samples=200, seed=1)}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"python", "yaml"} & {kind for _, kind, _ in blocks(page)}], ids=named
)
def test_a_page_runs_from_top_to_bottom(page, given, cli):
    namespace = given | {"__name__": "snippet"}  # so that nothing under a main guard starts a cluster
    given["fit"].save("fit.nc")
    for name, kind, text in blocks(page):
        file = Path(name or "snippet.yaml")
        if name or kind == "yaml":
            file.write_text(text, "utf-8")
        if kind == "yaml" and re.search("^(compartments|extends):", text, re.MULTILINE):
            tbcompile.load(file).check()
        elif kind == "yaml":
            tbcompile.Spec.model_validate(read_yaml(file)[0])
        elif kind == "python":
            code = compile(text, named(page), "exec")
            if "dask_jobqueue" in code.co_names:
                pytest.importorskip("dask_jobqueue")
            exec(code, namespace)
        elif kind == "sh" and page.name in PAGES_WHOSE_COMMANDS_RUN:
            for line in text.splitlines():
                assert "warning" not in cli(line.removeprefix("tbcompile ")).err


@pytest.mark.parametrize("script", EXAMPLES, ids=named)
def test_an_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out


def test_every_error_code_has_a_cause_and_a_remedy():
    rows = re.findall(
        r"^\| ([EW]\d+) \| .+ \| .+ \|$", (ROOT / "docs/errors.md").read_text("utf-8"), re.MULTILINE
    )
    assert rows == [code.value for code in Code]


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
