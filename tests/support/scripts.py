"""Lets tests use the scripts in reproduce/ and tools/."""

import importlib
import sys
from pathlib import Path
from unittest import mock


def reproduction(name, folder="reproduce"):
    with mock.patch.object(sys, "path", [str(Path(__file__).parents[2] / folder), *sys.path]):
        return importlib.import_module(name)
