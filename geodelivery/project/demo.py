"""The bundled examples."""

import filecmp
import shutil
from pathlib import Path

from geodelivery.model.errors import InputError, some, suggest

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
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in files:
            if not (folder / path.name).exists():
                shutil.copyfile(path, folder / path.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    return folder / "project.toml"
