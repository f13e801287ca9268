"""What a release offered to programs still imports, and takes the arguments that it took."""

import inspect
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from cdsim import _released

# Each line is `module:name`, then the names of its parameters.
RELEASES = sorted(Path(__file__).parent.glob("released_*.txt"))


def broken(line):
    place, *released = line.split()
    module, _, name = place.partition(":")
    try:
        found = reduce(getattr, name.split("."), import_module(module))
    except (ImportError, AttributeError):
        return True
    if not released:
        return False
    parameters = inspect.signature(getattr(found, "py_func", found)).parameters.values()
    named = [each for each in parameters if each.name not in ("self", "cls")]
    kept = [each.name for each in named if each.name in released]
    added = [each for each in named if each.name not in released]
    added = [each for each in added if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    positional = [each.name for each in named if each.kind is each.POSITIONAL_OR_KEYWORD]
    shifted = any(a != b for a, b in zip(positional, released, strict=False) if b in positional)
    return kept != released or shifted or any(each.default is each.empty for each in added)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_keeps_its_path_and_its_call(release):
    assert list(filter(broken, release.read_text().splitlines())) == []


def test_a_released_path_gives_the_very_object_of_today():
    for old, new in _released.MODULES.items():
        assert import_module(f"cdsim.{old}") is import_module(f"cdsim.{new}")
    for module, names in _released.NAMES.items():
        for name in names:
            assert getattr(import_module(f"cdsim.{module}"), name) is not None
    with pytest.raises(ImportError):
        from cdsim.models.copula import NoSuchModel  # noqa: F401


def test_the_package_itself_uses_no_released_path():
    sources = "".join(path.read_text() for path in Path(_released.__file__).parent.rglob("*.py"))
    assert [old for old in _released.MODULES if f"from cdsim.{old} import" in sources] == []
