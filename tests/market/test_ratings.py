import pytest

from cdsim.market.ratings import entry_for, parse_rating, rating_class, says_unrated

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


AGENCIES = [
    "AAA,AA+,AA,AA-,A+,A,A-,BBB+,BBB,BBB-,BB+,BB,BB-,B+,B,B-,CCC+,CCC,CCC-,CC,C",
    "Aaa,Aa1,Aa2,Aa3,A1,A2,A3,Baa1,Baa2,Baa3,Ba1,Ba2,Ba3,B1,B2,B3,Caa1,Caa2,Caa3,Ca,C",
    "AAA,AA (high),AA,AA (low),AH,A,AL,BBB (high),BBB,BBB (low),BB(H),BB,BB(L),B high,B,B low,"
    "CCC (high),CCC,CCC (low),CC,C",
]


@pytest.mark.parametrize("own", AGENCIES)
@pytest.mark.parametrize("table", AGENCIES)
def test_every_notch_finds_itself_in_every_spelling_and_order(own, table):
    labels = table.split(",")[::-1]
    for notch, rating in enumerate(own.split(","), 1):
        for marked in (rating, f"(P){rating}", f"{rating} *-", f"{rating} (Negative)"):
            assert parse_rating(marked).notch == notch
            assert entry_for(marked, labels) == 21 - notch


@pytest.mark.parametrize(
    ("rating", "labels", "found"),
    [
        ("Caa1", "B CCC CC C D", "CCC"),
        ("Ca", "C CC CCC", "CC"),
        ("Baa1", "B BB BBB", "BBB"),
        ("Baa1", "BBB BBB+ Baa1", "Baa1"),
        ("BBB", "Baa1 Baa2 Baa3", "Baa2"),
        ("BBB-", "BBB+ BB+", None),
        ("AAA", "AA A", None),
        ("CCC+", "B Caa-C", "Caa-C"),
        ("CC", "Caa Ca-C", "Ca-C"),
        ("Baa1", "BBB+/Baa1 BBB/Baa2", "BBB+/Baa1"),
        ("BB+/B", "B BB", "BB"),
        ("RD", "C Default", "Default"),
        ("Baa2", "BBB* BBB", "BBB"),
        ("BBB+", "BBB Baa", None),
        ("Watchlist", "Pass watchlist", "watchlist"),
        ("3.0", "30 3", "3"),
        ("3", "AA A BBB", None),
        ("A-1+", "A A-", None),
        ("NR", "A B", None),
    ],
)
def test_a_rating_finds_its_entry_whatever_the_order(rating, labels, found):
    for table in (labels.split(), labels.split()[::-1]):
        assert entry_for(rating, table) == (found and table.index(found))
