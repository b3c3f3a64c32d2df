"""Rewrite this folder: the kernel that tbcompile emits for each bundled spec, on its default engine."""

from pathlib import Path

import tbcompile
from tbcompile.spec.bundled import bundled_specs

FOLDER = Path(__file__).resolve().parent


def main():
    kernels = {
        FOLDER / f"{name}.pyx": tbcompile.load(file).source() for name, file in bundled_specs().items()
    }
    for stale in set(FOLDER.glob("*.pyx")) - set(kernels):
        stale.unlink()
    for path, text in kernels.items():
        path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
