"""The kernels committed under generated/ are those that the compiler emits today."""

import pytest

import tbcompile
from tbcompile.spec.bundled import bundled_specs

REMEDY = "generated/ is out of date: run `make generated`"


def test_there_is_one_kernel_for_each_bundled_spec(repository):
    assert {path.stem for path in repository.glob("generated/*.pyx")} == set(bundled_specs()), REMEDY


@pytest.mark.parametrize("name", bundled_specs())
def test_the_kernel_is_current(repository, name):
    committed = (repository / "generated" / f"{name}.pyx").read_text(encoding="utf-8")
    is_current = committed == tbcompile.load(name).source()  # a diff of whole kernels would be slow to print
    assert is_current, REMEDY
