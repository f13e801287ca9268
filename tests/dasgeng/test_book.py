from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.book import book_roster
from cdsim.dasgeng.roster import STAND_IN
from cdsim.errors import CdsimWarning
from cdsim.market.portfolio import Portfolio
from tests.dasgeng import small


@pytest.mark.filterwarnings("error")
def test_names_are_joined_by_name_in_any_order():
    fit = small.fit()
    book = Portfolio.of([fit.panel.issuers[column] for column in (25, 0, 13)])
    roster, rows = book_roster(fit, book)
    assert (roster.column.tolist(), rows.tolist()) == ([0, 13, 25], [1, 2, 0])


@pytest.mark.parametrize(
    ("name", "rating", "hazard", "label", "how"),
    [
        ("Stale", "AAA", 0.001, 5, "panel's file"),
        ("Unrated", "A-", 0.5, 2, "rating"),
        ("New", "Baa1", np.nan, 4, "rating"),
        ("New", "CCC", np.nan, 5, "rating"),
        ("New", "NR", 0.001, 2, "hazard"),
        ("New", "", 0.0, 2, "hazard"),
        ("New", "", np.nan, 4, "median issuer"),
    ],
)
def test_a_name_without_a_history_takes_a_class_with_a_warning(name, rating, hazard, label, how):
    fit = small.fit()
    book = replace(
        Portfolio.of([name, fit.panel.issuers[0]], [hazard, np.nan]), ratings=(rating, "")
    )
    with pytest.warns(CdsimWarning, match=f"{name}.*\\({label}; .*{how}"):
        roster, rows = book_roster(fit, book)
    (place,) = np.flatnonzero(rows == 0)
    assert roster.column[place] == STAND_IN
    assert fit.panel.class_labels[roster.position[place]] == label


def test_a_misspelt_name_is_offered_the_nearest():
    name = small.panel().issuers[0]
    with pytest.warns(CdsimWarning, match=f"Did you mean '{name}'"):
        book_roster(small.fit(), Portfolio.of([name + "."]))
