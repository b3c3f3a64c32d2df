"""Lets tests use the scripts in reproduce/."""

import importlib
import sys
from pathlib import Path
from unittest import mock


def reproduction(name):
    with mock.patch.object(sys, "path", [str(Path(__file__).parent.parent / "reproduce"), *sys.path]):
        return importlib.import_module(name)
