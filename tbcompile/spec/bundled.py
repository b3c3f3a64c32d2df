"""The specs that come with the package."""

from pathlib import Path

from tbcompile.errors import Code, did_you_mean, fault


def bundled_specs() -> dict[str, Path]:
    package = Path(__file__).resolve().parent.parent
    # A wheel holds the specs inside the package; a checkout, beside it.
    folder = package / "specs" if (package / "specs").is_dir() else package.parent / "specs"
    return {file.stem: file for file in sorted(folder.glob("[!.]*.yaml"))}


def find_spec(name: str | Path, folder: Path | None = None) -> Path:
    """A file, relative to `folder`; failing that, the bundled spec of that name."""
    try:
        file = (folder or Path()) / Path(name).expanduser()
        if file.exists() and not file.is_dir():
            return file
    except (OSError, ValueError, RuntimeError):
        pass
    bundled = bundled_specs()
    if (stem := str(name).removesuffix(".yaml")) in bundled:
        return bundled[stem]
    remedy = did_you_mean(str(name), bundled, f"Give a YAML file, or a bundled spec: {', '.join(bundled)}.")
    raise fault(Code.FILE, f"there is no spec file {str(name)[:300]!r}", remedy)
