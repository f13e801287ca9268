from dataclasses import replace

import numpy as np
import pytest

from cdsim.dasgeng.paths.book import PROXY, book_obligors
from cdsim.errors import CdsimWarning, Doubt, InputError
from cdsim.market.portfolio import Portfolio
from tests.dasgeng import small


@pytest.mark.filterwarnings("error")
def test_names_are_joined_by_name_in_any_order():
    fit = small.fit()
    book = Portfolio.of([fit.panel.issuers[column] for column in (25, 0, 13)])
    roster, rows = book_obligors(fit, book)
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
        roster, rows = book_obligors(fit, book)
    (place,) = np.flatnonzero(rows == 0)
    assert roster.column[place] == PROXY
    assert fit.panel.class_labels[roster.position[place]] == label


def test_a_misspelt_name_is_offered_the_nearest():
    name = small.panel().issuers[0]
    with pytest.warns(CdsimWarning, match=f"Did you mean '{name}'"):
        book_obligors(small.fit(), Portfolio.of([name + "."]))


def class_of_a_new_name(rating, hazard, **keys):
    fit = replace(small.fit(), panel=replace(small.fit().panel, **keys))
    with pytest.warns(CdsimWarning):
        roster, _ = book_obligors(fit, replace(Portfolio.of(["New"], [hazard]), ratings=(rating,)))
    return fit.panel.class_labels[roster.position[0]]


@pytest.mark.parametrize("basis", ["quantile", "numbered"])
def test_letters_name_no_class_of_a_panel_without_agency_ratings(basis):
    lowest = np.nanmean(small.fit().class_means.level[:, 0])
    assert class_of_a_new_name("B", lowest, class_basis=basis) == 2
    assert class_of_a_new_name("4", np.nan, class_basis=basis) == 4
    with pytest.raises(InputError, match="Give the name a `hazard`"):
        book_obligors(
            replace(small.fit(), panel=replace(small.fit().panel, class_basis=basis)),
            replace(Portfolio.of(["New"], [np.nan]), ratings=("B",)),
        )


def test_a_rating_follows_its_class_into_a_merger_and_one_without_issuers_is_in_doubt():
    assert class_of_a_new_name("BBB", np.nan, merged={3: 2}) == 2
    with pytest.warns(CdsimWarning) as caught:
        book_obligors(small.fit(), replace(Portfolio.of(["New"], [np.nan]), ratings=("CCC",)))
    assert Doubt in [each.category for each in caught]
