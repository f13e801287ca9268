"""Correlated credit defaults: from a credit history to a validated model to a price.

The names in `__all__` are the public Python interface. The numerical layers below can be imported
too, and keep the import paths and calls that a release gave them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cdsim import _released
from cdsim.errors import InputError, RunError

if TYPE_CHECKING:
    from cdsim.api import run
    from cdsim.store.run_folder import RunFolder, open_run

__version__ = "0.2.0"
__all__ = ["InputError", "RunError", "RunFolder", "open_run", "run"]

_released.install()

_HOMES = {"run": "api", "RunFolder": "store.run_folder", "open_run": "store.run_folder"}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts without NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module 'cdsim' has no attribute {name!r}")
    return getattr(import_module(f"cdsim.{_HOMES[name]}"), name)
