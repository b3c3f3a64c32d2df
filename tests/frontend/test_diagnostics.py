"""A bad spec gives all its errors at once, each with a code, a file, a line, the text and a remedy."""

import pytest

import tbcompile

GOOD = """\
format: 1
time: {start: 2000, end: 2010}
strata:
  place: [urban, rural]
  organ: {levels: [lung, bone], only: [I]}
compartments: [S, L, I]
parameters:
  beta: 10
  fast: {value: 0.1, range: [0, 1]}
  slow: 0.001
  people: {urban: 600, rural: 400}
  site: {lung: 0.8, bone: 0.2}
let:
  ill: sum(I, by=place)
  N: S + L + ill
transmission:
  lambda:
    infectiousness: {I: 1}
    contacts: beta
flows:
  infection:
    from: S
    to: {I: fast * site, L: rest}
    rate: lambda
  reactivation:
    from: L
    to: {I: site}
    rate: slow
  birth:
    to: S
    count: 0.01 * N
initial:
  L: 0.1 * people
  S: people - L
interventions:
  masks:
    start: 2005
    multiply: {beta: 0.5}
scenarios:
  masked:
    interventions: [masks]
    parameters: {fast: 0.2}
outputs:
  cases: cumulative(reactivation)
economics:
  discount: {rate: 0.03}
  costs: {care: 100 * sum(I)}
"""

# What is replaced, its replacement, the code, and words of the error.
FAULTS = [
    ("format: 1", "format: 2", "E108", "format 1"),
    ("  beta: 10", "  beta: 10: 11", "E103", ""),
    ("  slow: 0.001", "  slow: 0.001\n  slow: 0.002", "E104", "slow"),
    ("outputs:", "output:", "E105", "Did you mean 'outputs'"),
    ("    start: 2005", "    strat: 2005", "E105", "Did you mean 'start'"),
    ("range: [0, 1]", "rnage: [0, 1]", "E105", "Did you mean 'range'"),
    ("{start: 2000, end: 2010}", "{start: 2000}", "E106", "end"),
    ("end: 2010}", "end: 2010, unit: yaer}", "E107", "year"),
    ("  beta: 10", "  beta: true", "E107", "number"),
    ("  beta: 10", "  beta: .nan", "E201", ".nan"),
    ("  beta: 10", "  beta: [1, 2]", "E107", "number"),
    ("rate: slow", "rate: slow *", "E201", ""),
    ("rate: slow", "rate: exp(slow, 2)", "E201", "argument"),
    ("rate: slow", "rate: sloww", "E202", "Did you mean 'slow'"),
    ("rate: slow", "rate: epx(slow)", "E202", "Did you mean 'exp'"),
    ("from: L", "from: l", "E202", "Did you mean 'L'"),
    ("from: L", "from: L[urbn]", "E202", "Did you mean 'urban'"),
    ("by=place", "by=plac", "E202", "Did you mean 'place'"),
    ("only: [I]", "only: [I, T]", "E202", "'T'"),
    ("{I: 1}", "{i: 1}", "E202", "Did you mean 'I'"),
    ("  L: 0.1 * people", "  L: 0.1 * people\n  Q: 5", "E202", "'Q'"),
    ("{beta: 0.5}", "{bta: 0.5}", "E202", "Did you mean 'beta'"),
    ("[masks]", "[mask]", "E202", "Did you mean 'masks'"),
    ("{fast: 0.2}", "{fsat: 0.2}", "E202", "Did you mean 'fast'"),
    ("  N: S + L + ill", "  N: S + L + ill\n  slow: 2", "E203", "slow"),
    ("[urban, rural]", "[urban, rural, urban]", "E203", "twice"),
    ("  cases:", "  S:", "E203", "'S'"),
    ("  slow: 0.001", "  slow: slow / 2", "E204", "slow"),
    ("rate: slow", "rate: reactivation / 2", "E204", "reactivation"),
    ("S + L + ill", "S + L + I", "E205", "sum(..., by=place)"),
    ("to: {I: site}", "to: I", "E205", "organ"),
    ("  S: people - L", "  S: 1000", "E205", "repeated"),
    ("{urban: 600, rural: 400}", "{urban: 600}", "E205", "rural"),
    ("rate: slow", "rate: slow * site", "E205", "organ"),
    ("  slow: 0.001", "  slow: 0.001 * t", "E206", ""),
    ("rate: slow", "rate: period(slow)", "E206", ""),
    ("fast * site, L: rest}", "fast * site, L: 0.8}", "E207", "add to 0.9"),
    ("fast * site, L: rest}", "20 * fast * site, L: rest}", "E207", "share"),
    ("value: 0.1,", "value: 1.1,", "E208", "range"),
    ("{fast: 0.2}", "{fast: 20}", "E208", "range"),
    ("rate: slow", "rate: -slow", "E208", "rate of reactivation"),
    ("  S: people - L", "  S: L - people", "E208", "starts with"),
    ("end: 2010", "end: 1990", "E208", ""),
    ("{rate: 0.03}", "{rate: 3}", "E208", "0.03"),
]


def diagnostics(tmp_path, text):
    (tmp_path / "model.yaml").write_text(text)
    with pytest.raises(tbcompile.SpecError) as caught:
        tbcompile.load(tmp_path / "model.yaml")
    return caught.value.diagnostics


@pytest.mark.parametrize(("old", "new", "code", "words"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_one_fault_gives_one_error_at_its_line(tmp_path, old, new, code, words):
    assert GOOD.count(old) == 1
    text = GOOD.replace(old, new)
    line = (GOOD[: GOOD.index(old)] + new).count("\n") + 1
    found = diagnostics(tmp_path, text)
    assert [(one.code, one.file, one.line) for one in found] == [
        (code, str(tmp_path / "model.yaml"), line)
    ], found
    assert found[0].text.strip() == text.splitlines()[line - 1].strip()
    assert found[0].remedy
    assert words in str(found[0])


@pytest.mark.parametrize(
    "faults",
    [
        ["  slow: 0.001\n  slow: 0.002", "    strat: 2005", "rnage: [0, 1]", "  beta: true"],
        ["rate: sloww", "by=plac", "{bta: 0.5}", "[mask]", "{fsat: 0.2}", "  S: 1000", "{i: 1}"],
        ["rate: sloww", "value: 1.1,", "{rate: 3}", "  S: L - people"],
        ["    strat: 2005", "rate: sloww", "value: 1.1,"],
    ],
    ids=["of form", "of meaning", "of meaning and value", "of every kind"],
)
def test_all_errors_come_at_once(tmp_path, faults):
    text, codes = GOOD, []
    for old, new, code, _ in (fault for fault in FAULTS if fault[1] in faults):
        text, codes = text.replace(old, new), [*codes, code]
    assert len(codes) == len(faults)
    assert sorted(one.code for one in diagnostics(tmp_path, text)) == sorted(codes)


def test_a_cycle_names_all_its_members(tmp_path):
    (found,) = diagnostics(tmp_path, GOOD.replace("let:", "let:\n  one: two\n  two: three\n  three: one"))
    assert found.code == "E204"
    assert all(name in found.message for name in ("one", "two", "three"))


def test_a_dict_has_no_lines_so_its_errors_name_the_entry():
    spec = {"time": {"end": 1}, "compartments": ["X"], "flows": {"out": {"from": "X", "rate": "k"}}}
    with pytest.raises(tbcompile.SpecError, match=r"flows\.out\.rate"):
        tbcompile.load(spec)


def test_a_missing_file_suggests_a_bundled_spec():
    with pytest.raises(tbcompile.SpecError, match="hill_us"):
        tbcompile.load("hill_usa")
