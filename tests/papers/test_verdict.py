import math
from pathlib import Path

import numpy as np
import pytest

from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import (
    FALSE_ALARM,
    NOT_COMPARABLE,
    Cell,
    Inside,
    Near,
    Reference,
    Verdict,
    Within,
    claim,
    errors_allowed,
    shown,
)


def cell(ours, error=0.0, rule=None, text="10.00"):
    return Cell("x", Reference.printed(text), ours, error, rule or Near())


def verdict(*cells, **options):
    return Exhibit("Table 1", "A table", cells, **options).verdict


@pytest.mark.parametrize(
    ("text", "rounding"), [("7.05", 0.005), ("5.90", 0.005), ("4119", 0.5), ("-1.4e-4", 5e-6)]
)
def test_rounding_is_half_the_last_printed_digit(text, rounding):
    assert Reference.printed(text).rounding == pytest.approx(rounding)


def test_an_exact_number_may_differ_only_by_the_papers_rounding():
    assert verdict(cell(10.0049)) is Verdict.REPRODUCED
    assert verdict(cell(10.0051)) is Verdict.MISSED


def test_both_errors_count_in_quadrature():
    reach = 3.2905 * 5 + 0.005
    assert verdict(cell(10 - reach + 0.01, 3, Near(4))) is Verdict.REPRODUCED
    assert verdict(cell(10 - reach - 0.01, 3, Near(4))) is Verdict.MISSED


def test_only_judged_cells_widen_the_tolerance():
    assert verdict(cell(13.5, 1), *[shown("y", 1, 1)] * 50) is Verdict.MISSED
    assert verdict(cell(13.5, 1), *[cell(10)] * 50) is Verdict.REPRODUCED


def test_a_correct_table_is_missed_as_seldom_as_promised():
    tables, cells = 100_000, 20
    scores = np.random.default_rng(1).standard_normal((tables, cells))
    missed = (np.abs(scores) > errors_allowed(cells)).any(axis=1).sum()
    assert missed == pytest.approx(tables * FALSE_ALARM, abs=4 * math.sqrt(tables * FALSE_ALARM))


@pytest.mark.parametrize(
    "rule", [Near(), Near(otherwise=Verdict.PAPER_IS_OFF), Within(1), Inside()]
)
def test_a_number_that_we_lack_is_missed(rule):
    assert verdict(cell(math.nan, rule=rule)) is Verdict.MISSED


@pytest.mark.parametrize("error", [math.nan, math.inf])
def test_an_unknown_error_excuses_nothing(error):
    assert verdict(cell(10, error)) is Verdict.MISSED


def test_a_fixed_tolerance_ignores_the_standard_error():
    assert verdict(cell(11.3, 5, Within(1.4))) is Verdict.REPRODUCED
    assert verdict(cell(11.5, 5, Within(1.4))) is Verdict.MISSED


def test_a_statement_must_hold_beyond_our_error():
    assert verdict(claim("gap", 4, 1, Inside(low=0))) is Verdict.CONSISTENT
    assert verdict(claim("gap", 3, 1, Inside(low=0))) is Verdict.MISSED
    assert verdict(claim("gap", 4, 0, Inside(0, 4))) is Verdict.MISSED


def test_the_paper_is_blamed_only_where_it_differs_and_never_for_our_miss():
    rule = Near(otherwise=Verdict.PAPER_IS_OFF)
    assert verdict(cell(10, rule=rule)) is Verdict.REPRODUCED
    assert verdict(cell(12, rule=rule), cell(10)) is Verdict.PAPER_IS_OFF
    assert verdict(cell(12, rule=rule), cell(12)) is Verdict.MISSED


def test_a_closed_form_alone_reproduces_nothing_of_the_paper():
    exact = Cell("x", Reference.exact(10), 10, 0.0, Near())
    assert verdict(exact) is Verdict.CONSISTENT
    assert verdict(exact, cell(10, rule=NOT_COMPARABLE)) is Verdict.CONSISTENT
    assert verdict(exact, cell(10)) is Verdict.REPRODUCED


def test_an_equal_number_from_other_data_is_not_reproduced():
    assert verdict(cell(10, rule=NOT_COMPARABLE)) is Verdict.NOT_COMPARABLE


def test_a_figure_that_nothing_checks_is_only_drawn():
    assert verdict(shown("y", 1, 0), picture=Path("figure-1.png")) is Verdict.DRAWN
    assert verdict(shown("y", 1, 0)) is Verdict.NO_VERDICT


def test_a_miss_overrules_an_exhibits_standing():
    assert verdict(cell(10), standing=Verdict.NO_VERDICT) is Verdict.NO_VERDICT
    assert verdict(cell(12), standing=Verdict.NO_VERDICT) is Verdict.MISSED
