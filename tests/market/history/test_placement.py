import pytest

from cdsim.errors import CdsimWarning
from cdsim.market.history.placement import PROXY, place_in_classes
from cdsim.market.portfolio import Portfolio
from tests.dasgeng import small


def test_obligors_are_placed_in_the_books_order_without_a_fit():
    panel = small.panel()
    level = panel.hazard[:, panel.members(4)].mean()
    book = Portfolio.of([panel.issuers[-1], "New", panel.issuers[0], "Stale"], level)
    with pytest.warns(CdsimWarning, match="typical parameters") as caught:
        column, position = place_in_classes(panel, book)
    assert column.tolist() == [len(panel.issuers) - 1, PROXY, 0, PROXY]
    assert panel.class_labels[position].tolist() == [5, 4, 2, 5]
    assert len(caught) == 2
