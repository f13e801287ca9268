"""The files for which a folder, a pattern or a list stands."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from urllib.parse import unquote

from cdsim.errors import InputError
from cdsim.inputs.limits import MAX_FILES, MAX_UNPACKED_BYTES, check_limit

_TABLES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq")
_ARCHIVES = (".gz", ".zip")
# Tables in formats that cannot be read are refused, so that no issuer goes missing.
_UNREADABLE = (".xlsb", ".ods", ".bz2", ".xz", ".zst")
_ABOUT_THE_DATA = ("readme", "license", "licence")
_PARTITION = re.compile(r"([^=]+)=(.*)")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


@dataclass
class Listing:
    """Each file with its path from the folder that was named, and what was passed over there."""

    files: dict[Path, PurePath] = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)


def list_files(paths: Path | Sequence[Path]) -> Listing:
    """The files of each path in turn; those of a folder or a pattern are sorted."""
    listing = Listing()
    for path in [paths] if isinstance(paths, Path) else paths:
        try:
            _add(path, listing)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from None
    return listing


def is_hidden(name: str) -> bool:
    """Whether a file or folder is the system's, a spreadsheet's lock or a database's marker."""
    is_marker = name.startswith("_") and "." not in name and "=" not in name
    return is_marker or name.startswith((".", "~$")) or name in ("Thumbs.db", "desktop.ini")


def is_data_file(path: PurePath) -> bool:
    """Whether a file that the user did not name is, by its name, a table."""
    is_table = path.suffix.lower() in ("", *_TABLES, *_ARCHIVES, *_UNREADABLE)
    return is_table and path.stem.lower() not in _ABOUT_THE_DATA


def stem_of(name: str) -> str:
    """A file's name without its folders and endings: `BRK.B` for `BRK.B.csv.gz`."""
    path = PurePath(name)
    for endings in (_ARCHIVES, _TABLES):
        path = PurePath(path.stem) if path.suffix.lower() in endings else path
    return path.name


def partitions_of(path: PurePath) -> dict[str, str]:
    """The columns that folders such as `issuer=Alder` stand for."""
    found = filter(None, map(_PARTITION.fullmatch, path.parent.parts))
    return {unquote(m[1]): "" if m[2] == _NULL_PARTITION else unquote(m[2]) for m in found}


def _add(path: Path, listing: Listing) -> None:
    if path.is_file():
        listing.files[path] = PurePath(path.name)
        return
    # The spec's own folder may have brackets in its name, so a pattern starts below what exists.
    root = next(folder for folder in (path, *path.parents) if folder.is_dir())
    pattern = path.relative_to(root).as_posix()
    if root != path and not re.search(r"[*?\[]", pattern):
        raise InputError(f"there is no file {path}. Paths are relative to the spec.")
    entries = _in_folder(root, listing, set()) if root == path else _matches(root, pattern, listing)
    files = sorted(entries)
    if not files:
        raise InputError(f"there is no data file in {path}. Paths are relative to the spec.")
    listing.files |= {file: file.relative_to(root) for file in files}
    check_limit(path, len(listing.files), MAX_FILES, "files")
    check_limit(path, sum(file.stat().st_size for file in files), MAX_UNPACKED_BYTES, "bytes")


def _matches(root: Path, pattern: str, listing: Listing) -> Iterator[Path]:
    try:
        found = sorted(root.glob(pattern + "/*" * pattern.endswith("**")))
    except ValueError as error:
        raise InputError(f"{pattern!r} is not a pattern ({error}). Write one like *.csv.") from None
    for entry in found:
        if any(map(is_hidden, entry.relative_to(root).parts)):
            continue
        if entry.is_dir():
            yield from () if "**" in pattern else _in_folder(entry, listing, set())
        elif is_data_file(entry) or not pattern.endswith("*"):
            yield entry
        else:
            listing.passed_over.append(entry.name)


def _in_folder(folder: Path, listing: Listing, seen: set[Path]) -> Iterator[Path]:
    """Its data files, and those of its partitions or, if it has none itself, of any subfolder."""
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    entries = [entry for entry in sorted(folder.iterdir()) if not is_hidden(entry.name)]
    own = {entry for entry in entries if not entry.is_dir() and is_data_file(entry)}
    for entry in entries:
        if entry in own:
            yield entry
        elif entry.is_dir() and (not own or _PARTITION.fullmatch(entry.name)):
            yield from _in_folder(entry, listing, seen)
        else:
            listing.passed_over.append(entry.name)
