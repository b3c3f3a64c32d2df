"""Running out of memory is a coded error, and limits on a process or its group are known beforehand."""

import functools
import pickle
import subprocess
import sys
from types import SimpleNamespace

import pytest

import tbcompile
from tbcompile import memory

# Leaves 300 MB of address space, and asks for a result that is over the cap, then one that is just under it.
CAPPED = """
import re, resource, numpy, tbcompile
model = tbcompile.load("starter")
row = model.run(outputs="I")["I"].nbytes
cap = 1024 * int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) + 300_000_000
spare = numpy.empty(2 * cap, "u1")
cap *= 3
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for size in (cap, cap // 2):
    try:
        model.run(outputs="I", draws={"beta": numpy.full(size // row, 9.0)}, threads=1)
    except tbcompile.TbcompileError as error:
        print(type(error).__name__, error.diagnostics[0].code, "ulimit" in str(error))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_cap_on_address_space_gives_coded_errors():
    lines = subprocess.check_output([sys.executable, "-c", CAPPED], text=True).splitlines()
    assert lines == ["SpecError E109 False", "OutOfMemory E109 True"]


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
@pytest.mark.parametrize("method", ["run", "compare", "check", "history", "reproduction_numbers"])
def test_each_way_in_explains_it(monkeypatch, method, error):
    def fail(*arguments, **options):
        raise error

    model = tbcompile.load("starter")
    monkeypatch.setattr("tbcompile.binding.inputs.Inputs.__init__", fail)
    for call in (getattr(model, method), functools.partial(tbcompile.load, "starter")):
        with pytest.raises(tbcompile.RunError, match="E109: out of memory") as caught:
            call()
        assert isinstance(pickle.loads(pickle.dumps(caught.value)), MemoryError)


def test_warnings_still_point_at_the_caller():
    with pytest.warns(tbcompile.RunWarning, match="1 of 2 runs failed") as caught:
        tbcompile.load("starter").run(draws={"beta": [9, -9]})
    assert caught[-1].filename == __file__


def test_other_errors_pass_as_they_are():
    with pytest.raises(RuntimeError, match=r"^another$"), memory.explaining_memory():
        raise RuntimeError("another")


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/memory.max": "5000\n", "job/step/memory.max": "max\n"}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": "5000\n"}),
    ],
)
def test_a_batch_jobs_limit_counts(tmp_path, monkeypatch, line, files):
    for name, text in (files | {"own": f"3:cpu:/\n{line}\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_group_limit", memory._group_limit.__wrapped__)
    assert memory.usable_memory() == 4000


def test_windows_has_a_limit_too(monkeypatch):
    psutil = SimpleNamespace(virtual_memory=lambda: SimpleNamespace(total=5000))
    monkeypatch.setitem(sys.modules, "psutil", psutil)
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(memory, "_installed", memory._installed.__wrapped__)
    assert memory.usable_memory() == 4000
