"""The bundled examples."""

import gzip
from pathlib import Path

from geodelivery.errors import InputError, some, suggest
from geodelivery.export.files import provenance
from geodelivery.export.files.write_guard import Guard

_PACKAGE = Path(__file__).parents[2]


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example into a folder, and return its project file. Files that differ are never overwritten."""
    # A wheel holds the examples in the package, gzipped, and a checkout beside it.
    home = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
    examples = sorted(path.parent.name for path in home.glob("*/project.toml*"))
    if name not in examples:
        raise InputError(f"There is no example '{name}'. {suggest(name, examples)}")
    files = {
        folder / path.name.removesuffix(".gz"): gzip.decompress(path.read_bytes())
        if path.suffix == ".gz"
        else path.read_bytes()
        for path in sorted(filter(Path.is_file, (home / name).iterdir()))
    }
    if changed := [
        path.name
        for path, content in files.items()
        if path.exists() and (path.is_dir() or path.read_bytes() != content)
    ]:
        raise InputError(f"{folder}: already has other files named {some(changed)}. Choose an empty folder.")
    with Guard() as guard:
        for path, content in files.items():
            if not path.exists():
                guard.write(path, content, provenance.never)
    return folder / "project.toml"
