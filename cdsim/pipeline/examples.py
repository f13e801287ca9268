"""The example specs and sample data, for `cdsim init`."""

import re
from collections.abc import Mapping
from pathlib import Path

import cdsim
from cdsim.errors import InputError, RunError, some_of

_DATA_FILE = re.compile(r"data/\w+\.csv")


def examples_folder() -> Path:
    """The folder that holds `configs/` and `data/`: in the installed package, or the checkout."""
    package = Path(cdsim.__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent


def write_examples(folder: Path, force: bool = False) -> list[Path]:
    """Copy `configs/` and `data/` into `folder`. A file that differs is kept, unless `force`."""
    source = examples_folder()
    originals = sorted([*source.glob("configs/**/*.*"), *source.glob("data/**/*.*")])
    contents = {folder / path.relative_to(source): path.read_bytes() for path in originals}
    return _write(contents, folder, force)


def write_starter(folder: Path, name: str, force: bool = False) -> list[Path]:
    """Write one spec of `configs/starters/` into `folder`, with its data. The spec comes first."""
    source = examples_folder()
    original = (source / "configs" / "starters" / f"{name}.yaml").read_text(encoding="utf-8")
    # The first line points editors to the schema, which a starter does not bring.
    spec = original.partition("\n")[2].replace("../../data/", "data/")
    data = {folder / file: (source / file).read_bytes() for file in _DATA_FILE.findall(spec)}
    return _write({folder / f"{name}.yaml": spec.encode()} | data, folder, force)


def _write(contents: Mapping[Path, bytes], folder: Path, force: bool) -> list[Path]:
    try:
        edited = [
            str(path)
            for path, content in contents.items()
            if path.exists() and path.read_bytes() != content
        ]
        if edited and not force:
            raise InputError(
                f"Nothing was written, as it would replace {some_of(edited)}. "
                "Choose another folder, or pass --force."
            )
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if not path.exists() or str(path) in edited:
                path.write_bytes(content)
    except OSError as error:
        raise RunError(f"Cannot write the examples in {folder}: {error.strerror}.") from error
    return list(contents)
