"""The build cache's size limit."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tbcompile.build import cache, eviction, load_module, modules, trim_cache
from tbcompile.errors import SpecError

# Stores and reads entries that the other processes keep evicting.
CHURN = """
import random
from tbcompile.build import cache
for _ in range(150):
    key = random.choice("abcdefgh")
    assert cache.cached_text(key, lambda: key * 1000) == key * 1000
    cache.cached_file(key, ".so", lambda: key.encode() * 1000)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TBCOMPILE_CACHE", str(tmp_path))
    monkeypatch.setenv("TBCOMPILE_CACHE_SIZE", "3.5 kB")
    return tmp_path


def use(keys, size=1000):
    return [cache.cached_file(key, ".so", lambda key=key: key.encode() * size) for key in keys]


def held(folder):
    return "".join(sorted(entry.name for entry in folder.glob("v1/modules/*")))


def age(*paths):
    for seconds, path in enumerate(paths):
        os.utime(path, (seconds, seconds))


def test_what_was_used_longest_ago_goes_first(folder):
    age(*use("abc"))
    use("ad")
    assert held(folder) == "acd"
    use("e", size=9000)
    assert held(folder) == "e", "what is about to be loaded stays, however large"


def test_populations_and_texts_count_but_other_peoples_files_do_not(folder):
    (folder / "populations").mkdir()
    others = [folder / "thesis.tex", folder / "populations" / "census.npz"]
    population = folder / "populations" / f"v1-{'0' * 32}.npz"
    cache.cached_text("text", lambda: "x" * 1000)
    for path in [*others, population]:
        path.write_bytes(bytes(3000))
    age(*others)
    trim_cache(population)
    assert not list(folder.rglob("*.txt"))
    use("a")
    assert (population.exists(), [path.exists() for path in others]) == (False, [True, True])


def test_what_killed_makers_left_is_cleared_but_not_work_under_way(folder):
    (entry,) = (path.parent for path in use("a"))
    old, new = (entry / f".partial-{digit * 12}.so" for digit in "01")
    for path in (old, new):
        path.touch()
    for name in "xy":
        entry.with_name(name).mkdir()
    age(old, entry.with_name("x"))
    use("b")
    assert (held(folder), old.exists(), new.exists()) == ("aby", False, True)


def test_a_module_that_windows_has_loaded_is_passed_over(folder, monkeypatch):
    age(*(paths := use("abc")))
    unlink = Path.unlink

    def unless_loaded(path, **options):
        if path == paths[0]:
            raise PermissionError(errno.EACCES, "in use")
        unlink(path, **options)

    monkeypatch.setattr(Path, "unlink", unless_loaded)
    use("d")
    assert held(folder) == "acd"


def test_a_second_maker_need_not_replace_a_loaded_module(monkeypatch):
    def in_use(*paths):
        raise PermissionError(errno.EACCES, "in use")

    (path,) = use("a")
    monkeypatch.setattr(Path, "replace", in_use)
    assert cache._store(path.parent, ".so", b"a" * 1000) == path


def test_a_module_evicted_just_before_it_is_loaded_is_built_again(monkeypatch):
    paths, really_import = [], modules._import

    def evicted_once(name, path):
        paths.append(path)
        if len(paths) == 1:
            path.unlink()
        return really_import(name, path)

    monkeypatch.setattr(modules, "_import", evicted_once)
    assert (load_module("value = 'evicted'").value, len(paths)) == ("evicted", 2)


def test_a_folder_that_is_evicted_again_and_again_before_the_write_is_made_again(monkeypatch):
    write_file, evictors = cache.write_file, [1, 2, 3]

    def after_eviction(path, content):
        if evictors and evictors.pop():
            eviction._remove_if_empty(path.parent)
        write_file(path, content)

    monkeypatch.setattr(cache, "write_file", after_eviction)
    assert (use("a")[0].read_bytes(), evictors) == (b"a" * 1000, [])


def test_processes_can_evict_each_others_entries(folder):
    processes = [subprocess.Popen([sys.executable, "-c", CHURN]) for _ in range(4)]
    assert [process.wait() for process in processes] == [0] * 4
    use("z")
    assert sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) == 3000


def test_a_limit_that_is_no_size_is_refused(monkeypatch):
    monkeypatch.setenv("TBCOMPILE_CACHE_SIZE", "plenty")
    with pytest.raises(SpecError, match="500MB"):
        use("a")


def test_a_limit_that_is_no_size_is_refused_when_nothing_needs_building(monkeypatch):
    use("a")
    monkeypatch.setenv("TBCOMPILE_CACHE_SIZE", "plenty")
    with pytest.raises(SpecError, match="500MB"):
        use("a")
