"""The entries of `instruments` that a file's rows stand for."""

from typing import Any, get_args

from cdsim.build.files import file_options
from cdsim.errors import blame
from cdsim.inputs.readers.instruments import InstrumentRow, read_instruments
from cdsim.spec.instruments import AnyInstrumentSpec, ContractSpec, InstrumentFileSpec
from cdsim.terms import tenor_years

_KINDS = {
    get_args(each.model_fields["kind"].annotation)[0]: each
    for each in get_args(get_args(AnyInstrumentSpec)[0])
}


def instrument_entries(spec: InstrumentFileSpec) -> list[tuple[str, dict[str, Any]]]:
    """Each row's place in the file, and its keys, which the spec has yet to check."""
    keys = {key: None for each in _KINDS.values() for key in each.model_fields}
    with blame("instruments"):
        rows = read_instruments(spec.path, keys, date_order=spec.date_order, **file_options(spec))
    return [(row.place, _entry(row, number)) for number, row in enumerate(rows, 1)]


def _entry(row: InstrumentRow, number: int) -> dict[str, Any]:
    entry: dict[str, Any] = dict(row.keys)
    if "attach" in entry or "detach" in entry:
        entry.setdefault("kind", "tranche")
    if (kind := _KINDS.get(entry.get("kind"))) is None:
        return entry
    for key, text in row.unsure.items():
        if key in kind.model_fields and kind.model_fields[key].is_required():
            entry[key] = text
    entry.setdefault("id", f"{entry['kind']}_{number}")
    for key in ("maturity", "start") if issubclass(kind, ContractSpec) else ():
        if isinstance(entry.get(key), str) and (years := tenor_years(entry[key])) is not None:
            entry[key] = years
    return entry
