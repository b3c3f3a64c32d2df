"""R0 belongs to the equations, not to the way that a spec divides them into flows."""

import random

import numpy as np
import pytest

import tbcompile

COMPARTMENTS = ["S", "V", "E", "L", "I", "R"]


def r0(spec):
    return tbcompile.load(spec).reproduction_numbers()["R0"].item()


@pytest.mark.parametrize("is_split", [False, True])
def test_a_force_that_another_host_drives(is_split):
    rates = ["0.5 * Ih / 1000", "0.9 * Iv / 1000"]
    flows = {
        f"bite{at}": {"from": "Sh", "to": "Ih", "rate": rate}
        for at, rate in enumerate(rates if is_split else [" + ".join(rates)])
    }
    flows["feed"] = {"from": "Sv", "to": "Iv", "rate": "0.9 * Ih / 1000"}
    flows |= {f"clear_{host}": {"from": f"I{host}", "to": f"S{host}", "rate": 1} for host in "hv"}
    spec = {"time": {"end": 1}, "compartments": ["Sh", "Ih", "Sv", "Iv"], "initial": {"Sh": 1000, "Sv": 1000}}
    assert r0(spec | {"flows": flows}) == pytest.approx(np.linalg.eigvals([[0.5, 0.9], [0.9, 0]]).max())


def edges(chooser):
    """For pairs of compartments, the terms of the rate per head; for entries, of the count."""

    def number():
        return round(chooser.uniform(0.05, 1), 3)

    def some(*terms):
        return [term for term in terms if chooser.random() < 0.5]

    def force():
        forms = ["declared", "sum(I) / sum(N)", "(1 - exp(-I / N))", "mix * sum(I + 0.1 * E) / 700"]
        return [f"{5 * number()} * {form}" for form in chooser.sample(forms, chooser.choice([1, 2]))]

    rates = {
        ("S", "E"): force() + some(f"{number() / 100}"),
        ("S", "I"): some(*force()),
        ("S", "V"): some(f"{number()}"),
        ("V", "E"): some(*force()),
        ("E", "L"): [f"{number()}"],
        ("E", "I"): [f"{number()} * mix", *some(*force())],
        ("L", "I"): [f"{number() / 10}"],
        ("L", "E"): some(*force()),
        ("I", "R"): [f"{number()}", *some(f"{number()} * I / N")],
        ("R", "E"): some(*force()),
        (None, "S"): some(f"{number()} * N / 10"),
        (None, "L"): some(f"{number()} * N / 100", f"{number()} * I / 10", f"{number()} * mix"),
    }
    return {edge: terms for edge, terms in rates.items() if terms}


def written(rates, chooser=None):
    """With a chooser, split by term, level and fraction, as rates or counts; else merged, with shares."""
    flows = [{"from": "all", "rate": 0.02}] if chooser is None else []
    flows += [{"from": name, "rate": 0.02} for name in COMPARTMENTS if chooser]
    for source in dict.fromkeys(source for source, _ in rates):
        own = {to: terms for (start, to), terms in rates.items() if start == source}
        key, start = ("rate", {"from": source}) if source else ("count", {})
        if chooser is None:
            parts = {to: f"({' + '.join(terms)})" for to, terms in own.items()}
            total = f"({' + '.join(parts.values())})"
            shares = {
                to: f"where({total} > 0, {part} / {total}, 1 / {len(parts)})" for to, part in parts.items()
            }
            flows.append({**start, "to": shares, key: total})
            continue
        for to, term in ((to, term) for to, terms in own.items() for term in terms):
            match chooser.randrange(4 if source else 2):
                case 0:
                    flows.append({**start, "to": to, key: term})
                case 1:
                    flows += [{**start, "to": to, key: f"{part} * {term}"} for part in (0.25, 0.75)]
                case 2:
                    flows += [{"from": f"{source}[{level}]", "to": to, "rate": term} for level in "ab"]
                case 3:
                    flows.append({**start, "to": to, "count": f"{term} * {source}"})
    return {
        "time": {"end": 1},
        "strata": {"group": ["a", "b"]},
        "compartments": COMPARTMENTS,
        "parameters": {"mix": {"a": 1, "b": 0.4}},
        "let": {"N": " + ".join(COMPARTMENTS)},
        "transmission": {"declared": {"infectiousness": {"I": "mix"}, "contacts": "0.5 + same(group)"}},
        "flows": {f"flow{at}": flow for at, flow in enumerate(flows)},
        "initial": {"S": {"a": 200, "b": 300}, "V": {"a": 50, "b": 20}, "L": {"a": 30, "b": 100}},
    }


@pytest.mark.filterwarnings("ignore:.*no flow uses", "ignore:the rate of")
@pytest.mark.parametrize("seed", range(15))
def test_splitting_or_merging_flows_never_changes_r0(seed):
    chooser = random.Random(seed)
    rates = edges(chooser)
    merged = r0(written(rates))
    assert merged > 0
    assert [r0(written(rates, chooser)) for _ in range(2)] == pytest.approx([merged] * 2, rel=1e-9)
