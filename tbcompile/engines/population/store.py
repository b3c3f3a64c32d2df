"""Keeps synthetic populations, in memory and on disk, under a hash of all that decides them."""

import contextlib
import dataclasses
import hashlib
import logging
import threading
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from tbcompile.build import cache_folder, trim_cache
from tbcompile.engines.population.blueprint import PopulationPlan
from tbcompile.engines.population.data import Layer, Residents, World
from tbcompile.engines.population.history import live
from tbcompile.errors import RunError
from tbcompile.files import atomic_write

SLOTS_WORTH_SAVING = 300_000
_KEPT_IN_MEMORY = 2

_worlds: dict[str, World] = {}
_lock = threading.Lock()


def population_for(plan: PopulationPlan) -> World:
    key = _key(plan)
    with _lock:
        world = _worlds.pop(key, None)
        if world is None:
            for oldest in list(_worlds)[: 1 - _KEPT_IN_MEMORY]:
                del _worlds[oldest]
            path = cache_folder() / "populations" / f"v1-{key}.npz"
            world = _load(path) or _save(_build(plan), path)
        _worlds[key] = world
        return world


def _build(plan: PopulationPlan) -> World:
    if plan.people.sum() >= SLOTS_WORTH_SAVING:
        logging.getLogger(__name__).info("Building the population, which later runs will reuse.")
    return live(plan)


def _key(plan: PopulationPlan) -> str:
    """Covers the code and NumPy's release too, as either may change what the seed gives."""
    digest = hashlib.sha256(np.__version__.encode())
    for module in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(module.read_bytes())

    def add(value: Any) -> None:
        if dataclasses.is_dataclass(value) or isinstance(value, dict):
            value = list((value if isinstance(value, dict) else vars(value)).items())
        if isinstance(value, list | tuple):
            digest.update(f"[{len(value)}".encode())
            for item in value:
                add(item)
        elif isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode() + value.tobytes())
        else:
            digest.update(f"{value!r},".encode())

    add(plan)
    return digest.hexdigest()[:32]


def _save(world: World, path: Path) -> World:
    """The world is in hand, so a cache that cannot keep it costs only time."""
    if world.slots < SLOTS_WORTH_SAVING:
        return world
    parts = {**world.layers, "residents": world.residents}
    arrays = {f"{name}.{field}": array for name, part in parts.items() for field, array in vars(part).items()}
    with contextlib.suppress(OSError, RunError):
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        path.parent.mkdir(exist_ok=True)
        with atomic_write(path) as temporary:
            np.savez(temporary, **arrays)
        trim_cache(path)
    return world


def _load(path: Path) -> World | None:
    """None if the file is absent or damaged. Reading an archive checks its checksums."""
    parts: dict[str, dict[str, Any]] = {}
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            for key in archive.files:
                name, field = key.split(".")
                parts.setdefault(name, {})[field] = archive[key]
        residents = Residents(**parts.pop("residents"))
        layers = {name: Layer(**part) for name, part in parts.items()}
        world = World(len(residents.birth), layers, {}, residents)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return world
