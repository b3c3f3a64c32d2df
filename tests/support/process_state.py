"""Watching for changes to what all threads share."""

import contextlib
import sys
import warnings
from unittest import mock


@contextlib.contextmanager
def no_filters_swapped():
    """Fails if the package enters `catch_warnings`, whose exit undoes what other threads did meanwhile."""
    enter, callers = warnings.catch_warnings.__enter__, set()

    def watched(self):
        callers.add(sys._getframe(1).f_globals["__name__"])
        return enter(self)

    with mock.patch.object(warnings.catch_warnings, "__enter__", watched):
        yield
    assert not {name for name in callers if name.startswith("tbcompile")}
