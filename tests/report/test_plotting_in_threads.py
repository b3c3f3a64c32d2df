"""Plots leave matplotlib's settings and other threads' warnings as they were."""

import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
import xarray as xr

import tbcompile
from process_state import no_filters_swapped
from tbcompile.report.plots import charts


def test_a_plot_waits_for_another_so_that_the_settings_come_back(monkeypatch):
    """The second is made to start during the first and to end after it, as far as it can."""
    first_drawing, second_arrived, first_done = (threading.Event() for _ in range(3))
    lock = threading.Lock()

    class Announcing:
        def __enter__(self):
            if first_drawing.is_set():
                second_arrived.set()
            lock.acquire()

        def __exit__(self, *error):
            lock.release()

    def plot(says, awaits):
        def draw(figure):
            says.set()
            assert awaits.wait(60)

        charts.figure_of([charts.Chart("", "", 1, draw)])

    monkeypatch.setattr(charts, "_style_in_use", Announcing(), raising=False)
    with matplotlib.rc_context({"font.size": 17}), ThreadPoolExecutor(2) as pool:
        first = pool.submit(plot, first_drawing, second_arrived)
        assert first_drawing.wait(60)
        second = pool.submit(plot, second_arrived, first_done)
        first.result()
        first_done.set()
        second.result()
        assert matplotlib.rcParams["font.size"] == 17


@pytest.mark.filterwarnings("error")
def test_gaps_and_rare_letters_need_no_swap_of_the_warning_filters(tmp_path):
    model = tbcompile.load("starter")
    cases = xr.Variable(("draw", "time"), [[1, np.nan, 2], [3, np.nan, np.nan]], {"long_name": "結核"})
    result = xr.Dataset({"incidence": cases}, {"time": [2020.0, 2021, 2022]})
    with no_filters_swapped():
        figure = model.plot(result, tmp_path / "plot.svg")
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), [2, np.nan, 2])
    with pytest.raises(UserWarning, match=r"Glyph .* missing"):  # a bitmap does need the letters
        model.plot(result, tmp_path / "plot.png")
