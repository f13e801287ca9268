import numpy as np
import pytest
from pydantic import ValidationError

from cdsim.errors import CdsimWarning, InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.spec.market.portfolio import PortfolioSpec
from tests.build.books import build_portfolio

CURVES = {"steep": CreditCurves(np.array([1.0, 2.0]), np.array([[0.01, 0.03]]))}
NO_INTEREST = DiscountCurve.flat(0.0)


def from_groups(*groups):
    return build_portfolio(PortfolioSpec(groups=groups), CURVES, NO_INTEREST)


@pytest.fixture
def from_file(tmp_path):
    def build(text, discount=NO_INTEREST, **keys):
        (tmp_path / "book.csv").write_text(text)
        return build_portfolio(PortfolioSpec(path=tmp_path / "book.csv", **keys), CURVES, discount)

    return build


def test_groups_give_names_and_every_field():
    pool = {"id": "pool", "count": 2, "notional": 5, "recovery": 0.3, "recovery_sd": 0.2}
    book = from_groups(
        pool | {"hazard": 0.01, "initial_hazard": 0.02, "sector": "banks", "rating": "bb-"},
        {"id": "A", "exposure": "exponential"},
    )
    assert (book.names, book.groups) == (("pool_1", "pool_2", "A"), ("pool", "pool", "A"))
    assert (book.sectors, book.ratings) == (("banks", "banks", ""), ("bb-", "bb-", ""))
    assert (book.notional.tolist(), book.recovery.tolist()) == ([5, 5, 1], [0.3, 0.3, 0.4])
    assert book.recovery_sd.tolist() == [0.2, 0.2, 0]
    assert book.exponential_exposure.tolist() == [False, False, True]
    np.testing.assert_equal(book.initial_hazard, [0.02, 0.02, np.nan])
    with pytest.raises(InputError, match="none for 'A'"):
        book.require_curves()


def test_each_source_of_credit_gives_its_curve(from_file):
    grouped = from_groups(
        {"id": "a", "hazard": 0.02},
        {"id": "b", "pd": 0.8},
        {"id": "c", "pd": 0},
        {"id": "d", "spread_bp": 300, "recovery": 0.5},
        {"id": "e", "curve": "steep"},
        {"id": "f"},
    )
    filed = from_file(
        "issuer,recovery,hazard,pd,spread_bp,curve\nf,,,,,\ne,,,,,steep\nd,0.5,,,300,\n"
        "c,,,0,,\nb,,,0.8,,\na,,0.02,,,\n"
    )
    for book in (grouped, filed):
        assert book.names == tuple("abcdef")
        expected = [0.06, 3 * 1.609438, 0, 0.18, 0.07, np.nan]
        np.testing.assert_allclose(book.curves.cumulative_hazard(3.0), expected, rtol=1e-7)


def test_a_million_names():
    book = from_groups({"id": "n", "count": 1_000_000, "curve": "steep"})
    assert (book.names[-1], book.curves.hazards.shape) == ("n_1000000", (1_000_000, 2))


def test_tenor_columns_are_cds_spreads_in_any_order(from_file):
    book = from_file("Ticker,10Y,1Y,5Y,curve\nX,120,120,120,\nY,200,60,,\nZ,,,,steep\n")
    other = from_file("CDS 1Y (bp),Spread5y,10Y,Ticker\n60,,200,Y\n120,120,120,X\n")
    np.testing.assert_allclose(book.curves.survival(7.0)[:2], other.curves.survival(7.0))
    # With no interest and accrual paid on default, the credit triangle is exact.
    np.testing.assert_allclose(book.curves.hazards[0], 0.02, rtol=1e-9)
    np.testing.assert_allclose(book.curves.cumulative_hazard(1.0)[1:], [0.01, 0.01], rtol=1e-9)


def test_tenor_columns_without_a_discount_curve_warn(from_file):
    with pytest.warns(CdsimWarning, match="zero interest"):
        from_file("issuer,5Y\nX,120\n", discount=None)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("issuer,notional,recovery,pd\nNA,1500,0.25,0.01\n001690,2.5,0.5,0.02\n", {}),
        ('Name,EAD,LGD,PD (%)\nNA,"$1,500",75%,1\n001690,$2.50,50%,2\nTotal,"1,502.5",,\n', {}),
        (
            "Our book\nName;Desk 4\n\nPD;Ticker;Exposure;Recovery rate\nbp;;EUR;%\n"
            "100;NA;1.500;25\n200;001690;2,5;50\n\nSource: ledger\n",
            {},
        ),
        (
            "Who,Balance,notional,recovery,pd\nNA,1500,1,0.25,0.01\n001690,2.5,1,0.5,0.02\n",
            {"columns": {"issuer": "Who", "notional": "Balance"}},
        ),
    ],
)
def test_one_book_in_every_layout(from_file, text, keys):
    book = from_file(text, **keys)
    assert book.names == ("001690", "NA")
    assert (book.notional.tolist(), book.recovery.tolist()) == ([2.5, 1500], [0.5, 0.25])
    np.testing.assert_allclose(book.curves.default_probability(1.0), [0.02, 0.01])


def test_a_file_gives_every_field_and_names_default_to_its_first_text_column(from_file):
    book = from_file(
        "sector,who,rating,group,exposure,recovery_sd,initial_hazard\n"
        "oil,Total,AA-,g,Exponential,0.1,0.03\ngas,Eni,,g,,,\n"
    )
    assert (book.names, book.sectors) == (("Eni", "Total"), ("gas", "oil"))
    assert (book.ratings, book.groups) == (("", "AA-"), ("g", "g"))
    assert (book.notional.tolist(), book.recovery.tolist()) == ([1, 1], [0.4, 0.4])
    assert book.exponential_exposure.tolist() == [False, True]
    np.testing.assert_equal([book.recovery_sd, book.initial_hazard], [[0, 0.1], [np.nan, 0.03]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("issuer,pd\nA,2\n", "line 2, column 2: '2' is above 100%.*If percent was meant"),
        ("issuer,recovery\nA,40\n", "'40' is above 100%"),
        ("issuer,hazard\nA,-0.1\n", "'-0.1' is negative"),
        ("issuer,notional\nA,1\nB,\n", "line 3, column 2: an empty cell stands where a notional"),
        ("issuer,notional\nA,5%\n", "Write a plain number"),
        ("issuer,notional\nA,$5\nB,€5\n", "one currency"),
        ("issuer,notional\nA,1,500\nB,2\n", "'500' has no header"),
        ("issuer,pd,PD\nA,0.1,0.2\n", "'PD' is repeated"),
        ("issuer,12M,1Y\nA,10,20\n", "'1Y' is repeated"),
        ("issuer,pd,5Y\nA,0.1,20\n", "More than one of .* for 'A'"),
        ("issuer,recovery,lgd\nA,0.4,0.4\n", "not 1 less the recovery"),
        ("issuer,recovery,5Y\nA,1,20\n", "recovery of 'A' is 1"),
        ("issuer,recovery,recovery_sd\nA,0.1,0.3\n", "recovery_sd of 'A' is too large"),
        ("issuer,exposure\nA,random\n", "fixed or exponential"),
        ("issuer,curve\nA,stepe\n", "'stepe', of 'A', is not in `curves`. Did you mean 'steep'"),
        ("issuer,1Y,5Y\nA,500,10\n", "5Y CDS quote of 'A'.*negative hazard"),
        ("A,100,0.4\nB,200,0.4\n", "known header"),
        ("issuer,notional\n", "no rows"),
    ],
)
def test_faults_in_a_file(from_file, text, message):
    with pytest.raises(InputError, match=message):
        from_file(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("issuer,recovry\nA,0.3\n", "'recovry' is not used. Did you mean 'recovery'"),
        ("issuer,size\nA,100\n", "'size' is not used"),
        ("issuer,recovery\nA,0.3\nB,\n", "no recovery is given for 'B'"),
        ("issuer,5Y\nA,0.012\n", "median spread.*implausible"),
        ("issuer,hazard\nA,1.5\n", "median hazard.*implausible"),
        ("issuer,sector\nA,Energy\nB,energy\n", "two sectors"),
        ("issuer,notional,currency\nA,1,USD\nB,1,JPY\n", "'JPY', 'USD' are added"),
        ("issuer,notional\nA,1\nB,1\nTotal,7\n", "does not add up, so it is read as a name"),
    ],
)
def test_doubts_about_a_file_are_said(from_file, text, message):
    with pytest.warns(CdsimWarning, match=message):
        from_file(text)


def test_a_book_with_no_live_name_is_refused():
    with pytest.raises(InputError, match="Every name has a pd of 1") as fault:
        from_groups({"id": "doomed", "count": 3, "pd": 1})
    assert fault.value.key == "groups"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give one of"),
        ({"groups": [{"id": "a"}], "path": "book.csv"}, "only one of"),
        ({"groups": [{"id": "a"}], "sheet": "Book"}, "no effect"),
        ({"groups": [{"id": "a", "hazard": 0.1, "pd": 0.1}]}, "only one of"),
        ({"groups": [{"id": "a"}, {"id": "a"}]}, "two groups"),
        ({"groups": [{"id": "a", "count": 2}, {"id": "a_2"}]}, "also a name"),
        ({"groups": [{"id": "a", "count": 10**12}]}, "the limit is 5,000,000"),
    ],
)
def test_faults_in_the_spec(keys, message):
    with pytest.raises(ValidationError, match=message):
        PortfolioSpec(**keys)


def test_the_spec_survives_being_written_out():
    spec = PortfolioSpec(groups=[{"id": "010", "count": 2, "spread_bp": 100}])
    assert PortfolioSpec.model_validate(spec.model_dump(mode="json", exclude_none=True)) == spec
