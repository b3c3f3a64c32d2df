"""The choice of compiler and its command on Windows and macOS, as far as another system can show them."""

import os
import sys
from pathlib import Path

import pytest

from tbcompile.build import compiler, cpu, lane_count, load_module, modules, recipe
from tbcompile.build.compiler import Compiler
from tbcompile.build.target import Target
from tbcompile.errors import Code, RunError, SpecError

ZIG = Compiler((sys.executable, "-m", "ziglang", "cc"), "zig")
NO_TOOLS = "echo 'xcode-select: note: No developer tools were found, requesting install.' >&2; exit 1"
needs_shell = pytest.mark.skipif(os.name != "posix", reason="its compilers are shell scripts")


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Makes a program in a folder that is the whole of PATH."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(modules, "_loaded", {})

    def make(name, script=""):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
        return tmp_path / name

    return make


def unique_source():
    return f"# {os.urandom(8).hex()}\nvalue = 7\n"


def target(system, machine):
    return Target(system, machine, (Path("include"),), Path("libs/python311.lib"), Path("numpy"))


@needs_shell
@pytest.mark.parametrize("failure", [NO_TOOLS, "echo 'stdlib.h: No such file' >&2; exit 1", None])
def test_the_compiler_extra_serves_where_the_systems_is_absent_or_only_fails(program, monkeypatch, failure):
    pytest.importorskip("ziglang")
    if failure:
        program("cc", failure)
    source = unique_source()
    assert load_module(source).value == 7
    monkeypatch.setattr(modules, "_loaded", {})
    monkeypatch.setattr(recipe, "_run_compiler", lambda *any: pytest.fail("a compiler was tried again"))
    assert load_module(source).value == 7


@needs_shell
def test_without_the_extra_a_failing_stub_leads_to_it(program, monkeypatch):
    program("cc", NO_TOOLS)
    monkeypatch.setattr(compiler, "_zig", lambda: None)
    with pytest.raises(RunError, match=f"(?s){Code.NO_COMPILER}.*pip install ziglang"):
        load_module(unique_source())


@needs_shell
def test_a_working_compilers_complaint_is_not_hidden_by_another(program, tmp_path):
    program("cc", 'case "$*" in *trial.c*) exit 0;; esac; echo "a real fault"; exit 1')
    program("clang", f"echo > '{tmp_path}/tried'")
    with pytest.raises(RunError, match=f"(?s){Code.BUILD}.*a real fault"):
        load_module(unique_source())
    assert not (tmp_path / "tried").exists()


@needs_shell
@pytest.mark.parametrize("status", [0, 2])
def test_apples_stub_is_known_without_being_run(program, monkeypatch, status):
    program("xcode-select", f"exit {status}")
    monkeypatch.setattr(sys, "platform", "darwin")
    assert Compiler(("/usr/bin/cc",), "").is_apple_stub() == bool(status)
    assert not Compiler(("/opt/homebrew/bin/gcc",), "").is_apple_stub()


def test_windows_takes_zig_before_mingw(monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(compiler, "_on_path", lambda *words: Compiler(words, ""))
    monkeypatch.setattr(compiler, "_zig", lambda: ZIG)
    monkeypatch.setattr(sys, "platform", "win32")
    assert [each.is_zig for each in compiler.compilers()] == [True, False, False, False]
    monkeypatch.setenv("CC", r'"C:\Users\Zoë O' + "'" + r'Neil\gcc.exe" -IC:\some\where')
    assert compiler.find_compiler().command == (r"C:\Users\Zoë O'Neil\gcc.exe", r"-IC:\some\where")
    monkeypatch.setenv("CC", "cl.exe")
    with pytest.raises(RunError, match=r"(?s)does not take gcc's flags.*Unset CC"):
        compiler.find_compiler()


@needs_shell
def test_cc_may_be_a_path_with_spaces(program, monkeypatch):
    monkeypatch.setenv("CC", path := str(program("my cc")))
    assert compiler.find_compiler().command == (path,)


@pytest.mark.parametrize(
    ("system", "machine", "command", "wanted", "unwanted"),
    [
        ("win32", "x86_64", [r"C:\mingw\gcc.EXE"], "-Wa,-muse-unaligned-vector-move -DMS_WIN64=", "-fPIC"),
        ("win32", "x86_64", ZIG.command, "x86_64-windows-gnu -march=native", "-static-libgcc"),
        ("darwin", "aarch64", ["/usr/bin/cc"], "-arch arm64 dynamic_lookup", "-mcpu=native -march=native"),
        ("darwin", "x86_64", ["/usr/bin/cc"], "-arch x86_64", "arm64"),
        ("darwin", "aarch64", ZIG.command, "aarch64-macos dynamic_lookup", "-arch"),
        ("linux", "aarch64", ["gcc"], "-mcpu=native -fPIC", "-march=native"),
    ],
)
def test_each_system_gets_flags_that_its_compiler_needs(system, machine, command, wanted, unwanted):
    flags = set(target(system, machine).flags(Compiler(tuple(command), ""), "native"))
    assert set(wanted.split()) <= flags
    assert flags.isdisjoint(unwanted.split())


@pytest.mark.parametrize(("level", "lanes"), [("avx2", 4), ("baseline", 2)])
def test_a_lower_level_of_processor_narrows_both_lanes_and_instructions(monkeypatch, level, lanes):
    if level == "avx2" and "avx2" not in cpu.cpu_features():
        pytest.skip("this processor has no AVX2")
    monkeypatch.setenv("TBCOMPILE_CPU", level)
    header = "#if __AVX512F__\n#define K 8\n#elif __AVX__\n#define K 4\n#else\n#define K 2\n#endif\n"
    built = load_module('cdef extern from "k.h":\n    int K\nvalue = K\n', includes={"k.h": header})
    assert built.value == lane_count() == lanes


def test_a_level_that_would_crash_or_is_unknown_is_refused(monkeypatch):
    monkeypatch.setattr(cpu, "cpu_features", lambda: frozenset(["sse2"]))
    for level, cause in {"avx2": "this processor lacks", "natve": "Did you mean 'native'"}.items():
        monkeypatch.setenv("TBCOMPILE_CPU", level)
        with pytest.raises(SpecError, match=cause):
            lane_count()


def test_folders_may_have_spaces_and_any_letters(tmp_path, monkeypatch):
    (folder := tmp_path / "Zoë O'Neil 結核 [1]").mkdir()
    monkeypatch.setenv("TBCOMPILE_CACHE", str(folder / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert load_module(unique_source()).value == 7


def test_cc_may_choose_ziglang_over_the_systems_compiler(program, monkeypatch):
    program("gcc")
    monkeypatch.setattr("importlib.util.find_spec", lambda name: True)
    monkeypatch.setattr("importlib.metadata.version", lambda name: "1")
    identities = set()
    for given, arguments in [("ziglang", []), ("ziglang cc", []), ("ziglang -g", ["-g"])]:
        monkeypatch.setenv("CC", given)
        (chosen,) = compiler.compilers()
        assert chosen.command == (sys.executable, "-m", "ziglang", "cc", *arguments)
        identities.add(chosen.identity)
    assert len(identities) == 2
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(RunError, match=r"(?s)ziglang, which is not installed.*pip install ziglang"):
        compiler.find_compiler()
