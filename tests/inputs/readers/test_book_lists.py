"""A plain list of names survives its extra columns; a loan tape's faults stay errors."""

import warnings

import numpy as np
import pytest

from cdsim.errors import Doubt, InputError
from cdsim.inputs.readers.book import read_book


def table(**columns):
    cells = [[header, *text.split("|")] for header, text in columns.items()]
    return "\n".join(map(",".join, zip(*cells, strict=True)))


def read(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tape = read_book(path, **options)
    return tape, " ".join(str(each.message) for each in caught if each.category is Doubt)


@pytest.mark.parametrize(
    ("header", "cells", "field", "key", "default"),
    [
        ("balance", "5||8", "notional", "notional", 1),
        ("face", "5|6|tbd", "notional", "notional", 1),
        ("par", "0|0|0", "notional", "notional", 1),
        ("loan_lgd", "45|45|30", "recovery", "lgd", np.nan),
        ("expected_recovery", "0.4|high|0.1", "recovery", "recovery", np.nan),
        ("pd_12m", "2.5|3|4", "pd", "pd", np.nan),
        ("lifetime_pd", "0.1|0.2|0.1", "pd", "pd", np.nan),
    ],
)
def test_an_unreadable_extra_column_is_a_doubt(saved, header, cells, field, key, default):
    path = saved(table(name="A|B|C", **{header: cells}))
    tape, doubts = read(path)
    np.testing.assert_array_equal(getattr(tape, field), [default] * 3)
    assert f"{header!r} is not used" in doubts
    with pytest.raises(InputError):
        read(path, columns={key: header})
    for obligors in ({"name": "A|A|C"}, {"borrower_id": "A|B|C"}):
        with pytest.raises(InputError):
            read(saved(table(**obligors, **{header: cells})))


def test_a_model_that_needs_the_unreadable_pds_names_the_row(run_spec, tmp_path):
    (tmp_path / "book.csv").write_text(table(name="A|B", pd_12m="0.5|3"))
    model = "{kind: copula, copula: {family: normal, correlation: 0.2}}"
    with pytest.raises(InputError, match="line 3, column 2: '3' is above 100%"):
        run_spec(f"portfolio: {{path: book.csv}}\nmodel: {model}")


@pytest.mark.parametrize(
    ("names", "header", "pds", "obligors", "is_doubted"),
    [
        ("A|B|C", "cpty", "0.01|0.02|0.03", "ABC", False),
        ("A|B|C", "counterparty_id", "0.01|0.02|0.03", "ABC", False),
        ("A|B|C", "client", "0.01|0.01|0.01", "ABC", True),
        ("A|B|C", "cpty_id", "0.01|0.01|0.03", "xxy", True),
        ("A|B|A", "customer", "0.01|0.01|0.03", "xxy", False),
        ("A|B|C", "borrower_id", "0.01|0.01|0.03", "xxy", False),
    ],
)
def test_a_dealer_or_client_is_no_obligor(saved, names, header, pds, obligors, is_doubted):
    tape, doubts = read(saved(table(name=names, pd=pds, **{header: "x|x|y"})))
    assert ("".join(tape.names), "columns.issuer" in doubts) == (obligors, is_doubted)


@pytest.mark.parametrize(
    ("sides", "signs", "is_doubted"),
    [
        ("S|S|S", [1, 1, 1], True),
        ("S|N|N", [1, 1, 1], True),
        ("S|L|L", [-1, 1, 1], False),
        ("S||", [-1, 1, 1], False),
        ("Short|Short|Short", [-1, -1, -1], False),
    ],
)
def test_the_letter_s_is_a_short_only_beside_longs(saved, sides, signs, is_doubted):
    tape, doubts = read(saved(table(name="A|B|C", direction=sides)))
    assert (tape.notional.tolist(), "`short`" in doubts) == (signs, is_doubted)


def test_a_horizon_for_each_name_is_a_doubt(saved):
    tape, doubts = read(saved(table(name="A|B", pd="0.01|0.02", horizon="1Y|5Y")))
    assert tape.pd.tolist() == [0.01, 0.02]
    assert "'horizon' differs between rows" in doubts
    with pytest.raises(InputError, match="several horizons"):
        read(saved(table(name="A|A", pd="0.01|0.02", horizon="1Y|5Y")))
