"""The build cache: what it reuses, what it keeps apart, and how it fails."""

import errno
import importlib.util
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tbcompile.build import cache, cached_text, compiler, cpu, lane_count, load_module, modules, recipe
from tbcompile.errors import Code, RunError, SpecError

SOURCE = 'cdef extern from "k.h":\n    int K\ndef value(): return K\n'
INCLUDES = {"k.h": "#define K (10 * L)"}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TBCOMPILE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(modules, "_loaded", {})
    return tmp_path / "cache"


@pytest.fixture
def builds(monkeypatch):
    """The names of the modules that were really compiled."""
    names, build = [], recipe.Recipe.build
    monkeypatch.setattr(recipe.Recipe, "build", lambda self: names.append(self.name) or build(self))
    return names


def load(level=4):
    return load_module(SOURCE, includes=INCLUDES, defines={"L": level})


def fail_with(number):
    def fail(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return fail


def test_threads_share_one_build_and_other_defines_get_their_own(builds):
    with ThreadPoolExecutor(6) as pool:
        loaded = list(pool.map(load, [1, 2] * 3))
    assert [module.value() for module in loaded] == [10, 20] * 3
    assert len(builds) == 2


def test_a_later_process_neither_imports_cython_nor_writes(own_cache):
    load()
    before = {path: path.stat().st_mtime_ns for path in own_cache.rglob("*")}
    script = (
        "import sys; from tbcompile.build import load_module;"
        f"print(load_module({SOURCE!r}, includes={INCLUDES!r}, defines=dict(L=4)).value(),"
        " 'Cython' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["40", "False"]
    assert {path: path.stat().st_mtime_ns for path in own_cache.rglob("*")} == before


def test_everything_that_shapes_a_module_is_in_its_name(monkeypatch):
    def name(**changes):
        usual = dict(source="", includes={}, compiler=compiler.Compiler(("cc",), "1"), flags=[])
        return recipe.Recipe(**{**usual, "numpy_random": False, **changes}).name

    assert name() == name()
    names = [
        name(),
        name(source=" "),
        name(includes={"a.h": ""}),
        name(flags=["-g"]),
        name(numpy_random=True),
    ]
    names.append(name(compiler=compiler.Compiler(("cc",), "2")))
    for probe in ("cpu_features", "_python_abi", "_version"):
        monkeypatch.setattr(recipe, probe, lambda *arguments: ["another"])
        names.append(name())
    assert len(set(names)) == len(names)


@pytest.mark.parametrize("damage", [b"", b"cont", b"contenT", None])
def test_a_damaged_entry_is_made_again(damage):
    path = cache.cached_file("key", ".so", lambda: b"content")
    assert cache.cached_file("key", ".so", pytest.fail) == path
    path.unlink() if damage is None else path.write_bytes(damage)
    assert cache.cached_file("key", ".so", lambda: b"content").read_bytes() == b"content"


def test_cached_text_is_kept_by_key_and_checked(own_cache):
    assert cached_text("a", lambda: "é\r\n") == cached_text("a", pytest.fail) == "é\r\n"
    (stored,) = own_cache.rglob("*.txt")
    stored.write_text("damaged")
    assert cached_text("a", lambda: "again") == cached_text("a", pytest.fail) == "again"
    assert cached_text("b", lambda: "other") == "other"


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC])
def test_a_read_only_or_full_cache_serves_what_it_holds_and_refuses_more(monkeypatch, number):
    held = cache.cached_file("held", ".so", lambda: b"content")
    monkeypatch.setattr(Path, "touch", fail_with(number))
    assert cache.cached_file("held", ".so", pytest.fail) == held
    assert cached_text("new", lambda: "text") == "text"
    with pytest.raises(RunError, match=f"(?s){Code.WRITE}.*{os.strerror(number)}.*TBCOMPILE_CACHE"):
        cache.cached_file("new", ".so", lambda: b"content")


def test_a_full_temporary_folder_is_named(monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", fail_with(errno.ENOSPC))
    with pytest.raises(RunError, match="TMPDIR"):
        load()


def test_faulty_source_is_reported_and_spoils_no_later_build():
    with pytest.raises(RunError, match=f"(?s){Code.BUILD}.*no_such_type"):
        load_module("cdef no_such_type x")
    with pytest.raises(RunError, match=f"(?s){Code.BUILD}.*on purpose"):
        load_module(SOURCE, includes={"k.h": "#error on purpose"})
    assert load().value() == 40


@pytest.mark.skipif(os.name != "posix", reason="Windows has another order")
def test_compilers_are_tried_in_order(monkeypatch, tmp_path):
    for name in ("mine", "gcc"):
        (tmp_path / name).touch(mode=0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CC", "mine --flag")
    assert compiler.find_compiler().command == (str(tmp_path / "mine"), "--flag")
    monkeypatch.setenv("CC", "absent")
    with pytest.raises(RunError, match="CC names 'absent'"):
        compiler.find_compiler()
    monkeypatch.delenv("CC")
    assert compiler.find_compiler().command == (str(tmp_path / "gcc"),)
    (tmp_path / "gcc").unlink()
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: True)
    monkeypatch.setattr("importlib.metadata.version", lambda name: "1")
    assert compiler.find_compiler().command == (sys.executable, "-m", "ziglang", "cc")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(RunError, match=f"(?s){Code.NO_COMPILER}.*pip install ziglang"):
        load()


def test_extra_flags_reach_the_compiler_unless_they_change_results(monkeypatch):
    monkeypatch.setenv("TBCOMPILE_CFLAGS", "-DL=7")
    assert load_module(SOURCE, includes=INCLUDES).value() == 70
    monkeypatch.setenv("TBCOMPILE_CFLAGS", "-ffast-math")
    with pytest.raises(SpecError, match="would change results"):
        load()


def test_lane_count_agrees_with_the_compiler_and_with_numpy():
    header = "#if __AVX512F__\n#define K 8\n#elif __AVX__\n#define K 4\n#else\n#define K 2\n#endif\n"
    assert load_module(SOURCE, includes={"k.h": header}).value() == lane_count()
    widths = {"avx", "avx512f"}
    assert cpu._features_from_numpy() & widths == cpu.cpu_features() & widths
