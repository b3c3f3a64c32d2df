"""The C and Cython that kernels and runtimes include. What the tables in `ir` define is written from them."""

from functools import cache
from pathlib import Path

from tbcompile.ir.distributions import DISTRIBUTIONS
from tbcompile.ir.operations import OPERATIONS, PIECE_FIELDS


@cache
def headers() -> dict[str, str]:
    """By the name of the file."""
    folder = Path(__file__).parent / "include"
    files = {file.name: file.read_text("utf-8") for file in sorted(folder.glob("[!.]*"))}  # not .DS_Store
    fields = ", ".join(f"PIECE_{field.upper()}" for field in PIECE_FIELDS)
    files["pieces.h"] = f"enum {{ {fields}, PIECE }};\n"
    cases = enumerate(distribution.c for distribution in DISTRIBUTIONS.values())
    files["draws.h"] = "".join(f"case {number}: return {draw};\n" for number, draw in cases)
    files["operations.h"] = ""
    for number, (name, operation) in enumerate(OPERATIONS.items()):
        first, letters = "" if operation.value else "curves, ", "abc"[: operation.arity]
        points, ranges = ", ".join(f"{letter}.low" for letter in letters), ", ".join(letters)
        files["operations.h"] += f"OPERATION({number}, {name}, ({first}{points}), ({first}{ranges}))\n"
        for file, kind, function, body in (
            ("lanes", "real", f"{name}_", operation.c),
            ("bounds", "Range", f"bound_{name}", operation.bounds),
        ):
            arguments = [] if operation.value else ["const real* curves"]
            arguments += [f"{kind} {letter}" for letter in "abc"[: operation.arity]]
            signature = f"{kind} {function}({', '.join(arguments)})"
            linkage = "OUTLINE" if "EACH_LANE" in body else "INLINE"
            files[f"{file}.h"] += f"{linkage} {signature} {{ return {body}; }}\n"
            files[f"{file}.pxi"] += f"    {signature}\n"
    return files
