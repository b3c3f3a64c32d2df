"""Taking one country from a file of all countries, against pandas.read_csv of that file.

The file is made up, in the shape of WHO's notifications: 215 countries, 43 years and 210 columns, most of
them blank. Give --file to time a real one that has the columns iso3, year and c_newinc.
"""

from __future__ import annotations

import random
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from harness import Report, options, timed

from tbcompile.spec.source import Folder
from tbcompile.spec.strata import Stratum
from tbcompile.spec.tables import TableRef, points_by_level


def notifications() -> str:
    rng = random.Random(1)
    lines = [",".join(f'"{name}"' for name in ["country", "iso3", "year", "c_newinc", *range(206)])]
    for code in ["VNM", *(f"C{number}" for number in range(214))]:
        for year in range(1980, 2023):
            counts = (str(rng.randrange(1000)) if rng.random() < 0.15 else "" for _ in range(206))
            lines.append(f'"Republic of {code}","{code}",{year},{rng.randrange(10**5)},' + ",".join(counts))
    return "\r\n".join(lines) + "\r\n"


def enlarged(text: str, times: int) -> str:
    """With further copies of every row, under other countries' codes."""
    rows = text.partition("\n")[2]
    return text + "".join(rows.replace("VNM", f"V{copy}") for copy in range(1, times))


def least_seconds(contenders: list[Callable[[], object]], rounds: int) -> list[float]:
    """CPU time, taking turns."""
    turns = [[timed(work, 1).cpu_seconds for work in contenders] for _ in range(rounds)]
    return [min(own) for own in zip(*turns, strict=True)]


def one_country(file: Path, rounds: int) -> list[float]:
    where = {"iso3": "VNM", "year": "2000-2019"}
    ref = TableRef.model_validate({"file": file.name, "where": where, "column": "c_newinc"})
    return least_seconds(
        [lambda: points_by_level(ref, Folder(file.parent), {}, "x"), lambda: pd.read_csv(file)], rounds
    )


def single_ages(file: Path, rounds: int) -> float:
    cells = (f"VNM,{year},{age},{age + year / 1000}\n" for year in range(1950, 2100) for age in range(100))
    file.write_text("iso3,Time,AgeGrp,PopTotal\n" + "".join(cells))
    strata = {"age": Stratum("age", tuple(map(str, [*range(81), 90])), (*range(81), 90, 100))}
    ref = TableRef.model_validate({"file": file.name, "where": {"iso3": "VNM"}, "combine": "sum"})
    return least_seconds([lambda: points_by_level(ref, Folder(file.parent), strata, "x")], rounds)[0]


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--file", type=Path, help="a real file of notifications")
    arguments = parser.parse_args()
    report, rounds = Report("One country from a large table", arguments.quick), 1 if arguments.quick else 3
    text = arguments.file.read_bytes().decode() if arguments.file else notifications()
    with tempfile.TemporaryDirectory() as folder:
        file, seconds = Path(folder) / "table.csv", []
        for times in (1, 2 if arguments.quick else 10):
            file.write_bytes(enlarged(text, times).encode())
            ours, peer = one_country(file, rounds)
            size = f"{file.stat().st_size / 1e6:.1f} MB"
            report.figure(f"{size}: tbcompile, pandas", f"{ours * 1000:.0f} ms, {peer * 1000:.0f} ms")
            report.at_most(f"{size}: over pandas", ours / peer, 3)
            seconds.append((ours, peer))
        (ours, peer), (ours_large, peer_large) = seconds
        report.figure("growth: tbcompile, pandas", f"{ours_large / ours:.1f}x, {peer_large / peer:.1f}x")
        report.figure(
            "100 ages by 150 years, long, into 82 bands", f"{single_ages(file, rounds) * 1000:.0f} ms"
        )
    report.finish()


if __name__ == "__main__":
    main()
