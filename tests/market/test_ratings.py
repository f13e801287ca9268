import pytest

from cdsim.market.ratings import rating_class, says_unrated

RATINGS = {
    1: ["AAA", "AAAu", "Aaa", "AA-", "Aa3", "AA (high)", "1", "1.0"],
    2: ["A", "a+", "A1", "A3 *-", "A-/Stable", "AL"],
    3: ["BBB+", "Baa2", "(P)Baa1", "BBB\N{MINUS SIGN}", "BBB- (sf)", "BBBpi", " bbb "],
    4: ["bb-", "Ba1", "BB+ *", "BB (Negative)"],
    5: ["B1 *+", "B", "B-u"],
    6: ["CCC+", "Caa3", "Ca", "CC", "C", "D", "SD"],
    12: ["12"],
}


@pytest.mark.parametrize(
    ("text", "label"), [(text, label) for label, texts in RATINGS.items() for text in texts]
)
def test_every_agency_maps_to_the_six_classes(text, label):
    assert rating_class(text) == label


@pytest.mark.parametrize("text", ["NR", "WR", "wd", "", "#N/A N/A", "-", "Not rated"])
def test_unrated(text):
    assert rating_class(text) is None
    assert says_unrated(text)


@pytest.mark.parametrize("text", ["BBBB", "A-1+", "P-1", "Banks", "AB", "0", "2.5", "CAT"])
def test_other_text_is_no_rating_and_does_not_claim_to_be_none(text):
    assert rating_class(text) is None
    assert not says_unrated(text)
