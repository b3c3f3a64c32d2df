"""A kernel reads like its spec."""

import keyword
import re

import pytest

import tbcompile
from random_specs import random_spec
from tbcompile.spec.bundled import bundled_specs


@pytest.mark.parametrize("spec", [*bundled_specs(), *range(3)])
def test_lines_fit_a_screen_and_comments_name_every_flow(spec):
    model = tbcompile.load(spec if isinstance(spec, str) else random_spec(spec))
    lines = model.source().splitlines()
    assert max(map(len, lines)) <= 110
    named = {word for line in lines for word in re.findall(r"\w+", line.partition("#")[2])}
    assert set(model.spec.flows) <= named


def test_a_compartments_equation_has_the_specs_names():
    equation = "dy.E = ( y.S * w.lambda_ # infection - y.E * w.leaving_E_fixed # stabilisation, progression"
    assert equation in " ".join(tbcompile.load("starter").source().split())


def test_any_word_of_python_cython_or_c_can_be_a_name():
    words = (
        "cdef cpdef ctypedef cimport include DEF IF ELIF ELSE print exec complex const volatile operator int"
    )
    words += (
        " long short signed unsigned char double float void bint real imag NULL sizeof new nogil api public"
    )
    words += (
        " readonly inline extern packed struct union enum namespace noexcept errno linux NAN INFINITY now at"
    )
    names = sorted({*words.split(), *keyword.kwlist, *keyword.softkwlist} - {"and", "or", "not"})
    spec = {
        "time": {"end": 1},
        "compartments": ["I"],
        "initial": {"I": 1},
        "outputs": {"total": " + ".join(names)},
    }
    model = tbcompile.load(spec | {"parameters": {name: at for at, name in enumerate(names)}})
    assert model.run()["total"].values[0] == sum(range(len(names)))
