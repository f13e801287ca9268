"""The example specs and sample data, for `cdsim init`."""

import shutil
from pathlib import Path

import cdsim
from cdsim.errors import InputError, RunError, some_of


def examples_folder() -> Path:
    """The folder that holds `configs/` and `data/`: in the installed package, or the checkout."""
    package = Path(cdsim.__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent


def write_examples(folder: Path, force: bool = False) -> list[Path]:
    """Copy `configs/` and `data/` into `folder`. A file that differs is kept, unless `force`."""
    source = examples_folder()
    originals = sorted([*source.glob("configs/**/*.*"), *source.glob("data/**/*.*")])
    copies = {folder / path.relative_to(source): path for path in originals}
    try:
        edited = [
            str(copy)
            for copy, original in copies.items()
            if copy.exists() and copy.read_bytes() != original.read_bytes()
        ]
        if edited and not force:
            raise InputError(
                f"Nothing was written, as it would replace {some_of(edited)}. "
                "Choose another folder, or pass --force."
            )
        for copy, original in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            if not copy.exists() or str(copy) in edited:
                shutil.copyfile(original, copy)
    except OSError as error:
        raise RunError(f"Cannot write the examples in {folder}: {error.strerror}.") from error
    return list(copies)
