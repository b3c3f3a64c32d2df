"""Writing SVG, whose letters the reader's browser supplies, so that a missing glyph is no fault.

matplotlib lays that warning on its caller. This module is the caller for SVG alone, so a filter on it can
stay for good, which is safe among threads, and other formats still warn.
"""

import warnings
from typing import BinaryIO

from matplotlib.figure import Figure


def write_svg(figure: Figure, file: BinaryIO) -> None:
    warnings.filterwarnings("ignore", "Glyph .* missing", UserWarning, __name__)
    figure.savefig(file, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
