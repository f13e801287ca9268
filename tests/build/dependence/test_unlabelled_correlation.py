"""A correlation matrix without labels follows the order in which the user gave the names."""

import numpy as np
import pytest
from pydantic import TypeAdapter

from cdsim.build.dependence.copulas import build_copula
from cdsim.build.history.fits import Fits
from cdsim.errors import CdsimWarning, InputError
from cdsim.spec.market.portfolio import PortfolioSpec
from cdsim.spec.models.copulas import CopulaSpec
from tests.build.books import build_portfolio

pytestmark = pytest.mark.filterwarnings("ignore::cdsim.errors.CdsimWarning")
BARE = "1,0.1,0.2\n0.1,1,0.3\n0.2,0.3,1\n"


def pairs(tmp_path, matrix, book):
    (tmp_path / "matrix.csv").write_text(matrix)
    (tmp_path / "book.csv").write_text(book if isinstance(book, str) else "")
    keys = {"path": tmp_path / "book.csv"} if isinstance(book, str) else {"groups": book}
    portfolio = build_portfolio(PortfolioSpec(**keys), {}, None)
    spec = TypeAdapter(CopulaSpec).validate_python(
        {"family": "normal", "correlation": {"path": tmp_path / "matrix.csv"}}
    )
    values = build_copula(spec, portfolio, Fits()).correlation.matrix()
    return {
        " ".join(sorted((portfolio.names[i], portfolio.names[j]))): round(values[i, j], 9)
        for i, j in zip(*np.triu_indices(len(values), 1), strict=True)
    }


@pytest.mark.parametrize("matrix", [BARE, "0,1,2\n" + BARE, "1\n0.1,1\n0.2,0.3,1\n"])
def test_the_order_is_that_of_first_appearance_in_the_file(tmp_path, matrix):
    with pytest.warns(CdsimWarning, match="'C', 'A', 'B'"):
        found = pairs(tmp_path, matrix, "issuer,pd\nC,0.1\nA,0.1\nC,0.1\nB,0.1\n")
    assert found == {"A C": 0.1, "B C": 0.2, "A B": 0.3}


def test_a_name_in_default_keeps_its_place(tmp_path):
    assert pairs(tmp_path, BARE, "issuer,pd\nC,0.1\nA,1\nB,0.1\n") == {"B C": 0.2}


def test_groups_keep_their_order(tmp_path):
    found = pairs(tmp_path, BARE, [{"id": "z", "pd": 0.1}, {"id": "a", "count": 2, "pd": 0.1}])
    assert found == {"a_1 z": 0.1, "a_2 z": 0.2, "a_1 a_2": 0.3}


def test_another_size_is_refused(tmp_path):
    with pytest.raises(InputError, match="is 3 by 3, while the book has 2 names"):
        pairs(tmp_path, BARE, "issuer,pd\nC,0.1\nA,0.1\n")
