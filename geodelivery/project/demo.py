"""The bundled examples."""

import filecmp
from pathlib import Path

from geodelivery.export import ours
from geodelivery.model.errors import InputError, some, suggest
from geodelivery.model.guard import Guard

_PACKAGE = Path(__file__).parents[1]


def copy_example(name: str, folder: Path) -> Path:
    """Copy an example into a folder, and return its project file. Files that differ are never overwritten."""
    # A wheel holds the examples in the package, and a checkout beside it.
    home = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
    examples = sorted(path.parent.name for path in home.glob("*/project.toml"))
    if name not in examples:
        raise InputError(f"There is no example '{name}'. {suggest(name, examples)}")
    files = sorted(path for path in (home / name).iterdir() if path.is_file())
    if changed := [
        path.name
        for path in files
        if (folder / path.name).exists() and not filecmp.cmp(path, folder / path.name, False)
    ]:
        raise InputError(f"{folder}: already has other files named {some(changed)}. Choose an empty folder.")
    with Guard() as guard:
        for path in files:
            if not (folder / path.name).exists():
                guard.write(folder / path.name, path.read_bytes(), ours.never)
    return folder / "project.toml"
