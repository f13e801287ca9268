"""One small history, laid out as people and vendors lay it out."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.inputs.options import Columns
from tests.inputs.conftest import read_series

DATES = ["2024-01-31", "2024-02-29", "2024-03-29"]
HISTORY = {"IBM": [10.5, 11.0, 12.25], "GM": [np.nan, 21.5, 22.0]}

LAYOUTS = {
    "wide": "date,IBM,GM\n2024-01-31,10.5,\n2024-02-29,11,21.5\n2024-03-29,12.25,22\n",
    "newest first": "date,GM,IBM\n2024-03-29,22,12.25\n2024-02-29,21.5,11\n2024-01-31,,10.5\n",
    "dates last": "IBM,GM,date\n10.5,,2024-01-31\n11,21.5,2024-02-29\n12.25,22,2024-03-29\n",
    "row counter": ",date,IBM,GM\n0,2024-01-31,10.5,\n1,2024-02-29,11,21.5\n2,2024-03-29,12.25,22",
    "no header over serials": ",IBM,GM\n45322,10.5,\n45351,11,21.5\n45380,12.25,22\n",
    "descriptive columns": """
Date,Year,Weekday,IBM,GM,Comment
2024-01-31,2024,Wed,10.5,,new issue
2024-02-29,2024,Thu,11,21.5,
2024-03-29,2024,Fri,12.25,22,
""",
    "titles, gaps and footers": """
Five-year spreads
Exported,2024-04-02
Rows,3

,Date,,IBM,GM
,,,bp,bp
,2024-01-31,,10.5,-
,,,,
,2024-02-29,,11,21.5
,Date,,IBM,GM
,2024-03-29,,12.25,22
,Average,,11.25,21.75

Source: our desk
Printed,2024-04-02
""",
    "Datastream": """
Start,31/01/2024,,
End,29/03/2024,,
Frequency,M,,
Name,IBM,#ERROR,GM
Code,IBM5YAX(SM),,GMC5YAX(SM)
CURRENCY,U$,"$$ER: E100,INVALID CODE OR EXPRESSION ENTERED",U$
Base date,14/12/2007,,15/02/2024
31/01/2024,10.5,,NA
29/02/2024,11,,21.5
29/03/2024,12.25,,22
""",
    "Bloomberg": """
Start Date,1/31/2024,
End Date,,
,,
,IBM,GM
,Last Price,Last Price
Dates,PX_LAST,PX_LAST
1/31/2024,10.5,#N/A N/A
2/29/2024,11,21.5
3/29/2024,12.25,22
""",
    "Bloomberg, several fields": """
,IBM,,GM,
Dates,PX_BID,PX_LAST,PX_BID,PX_LAST
1/31/2024,10,10.5,#N/A N/A,#N/A N/A
2/29/2024,10,11,21,21.5
3/29/2024,12,12.25,21,22
""",
    "Bloomberg, dates for each ticker": """
IBM,,,GM,
Date,PX_LAST,,Date,PX_LAST
1/31/2024,10.5,,2/29/2024,21.5
2/29/2024,11,,3/29/2024,22
3/29/2024,12.25,,,
""",
    "pairs of columns": """
Date,GM,Date,IBM
2024-02-29,21.5,2024-01-31,10.5
2024-03-29,22,2024-02-29,11
,,2024-03-29,12.25
""",
    "yfinance": """
Price,Close,Close,Volume,Volume
Ticker,IBM,GM,IBM,GM
Date,,,,
2024-01-31 00:00:00-05:00,10.5,,45000,
2024-02-29 00:00:00-05:00,11,21.5,46000,30000
2024-03-29 00:00:00-04:00,12.25,22,47000,31000
""",
    "FRED": "observation_date,IBM,GM\n2024-01-31,10.5,.\n2024-02-29,11,21.5\n2024-03-29,12.25,22",
    "aligned with spaces": """
Date Range: 2024-01-31 to 2024-03-29 (three months)
DATE          IBM    GM
2024-01-31  10.50     .
2024-02-29  11.00  21.5
2024-03-29  12.25  22.0
""",
    "across": "name,2024-01-31,2024-02-29,2024-03-29\nIBM,10.5,11,12.25\nGM,,21.5,22\n",
    "across, described": """
Spreads by month
Sector,Issuer,Amount,Last review,20240329,20240229,20240131,Country
Tech,IBM,100,2023-05-02,12.25,11,10.5,US
Autos,GM,250,2023-06-07,22,21.5,NA,US
,Total,350,,34.25,32.5,10.5,
Source: our desk
""",
    "long": """
date,issuer,value
2024-02-29,GM,21.5
2024-01-31,IBM,10.5
2024-03-29,IBM,12.25
2024-02-29,IBM,11
2024-03-29,GM,22
2024-03-29,GM,22.0
""",
    "long, other headers": """
Wert;Firma;Stichtag
10,5;IBM;31.01.2024
;GM;31.01.2024
11;IBM;29.02.2024
21,5;GM;29.02.2024
12,25;IBM;29.03.2024
22;GM;29.03.2024
""",
    "long, with identifiers and a second date": """
gvkey,datadate,company name,maturity,close
006066,20240131,IBM,2029-06-20,10.5
006066,20240229,IBM,2029-06-20,11
006066,20240329,IBM,2029-06-20,12.25
005073,20240229,GM,2029-06-20,21.5
005073,20240329,GM,2029-06-20,22
""",
    "long, dates in three columns": """
Company_Number,Company_Name,year,month,day,12m
27001,IBM,2024,1,31,10.5
27001,IBM,2024,2,29,11
27001,IBM,2024,3,29,12.25
27002,GM,2024,2,29,21.5
27002,GM,2024,3,29,22
""",
}


def assert_is_the_history(series):
    assert series.dates.astype(str).tolist() == DATES
    np.testing.assert_equal(dict(zip(series.names, series.values.T, strict=True)), HISTORY)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_history(saved, layout):
    assert_is_the_history(read_series(saved(LAYOUTS[layout])))


@pytest.mark.parametrize("layout", [name for name, text in LAYOUTS.items() if '"' not in text])
def test_every_layout_reads_from_a_workbook_too(workbook, layout):
    text = LAYOUTS[layout]
    rows = [line.split(";") if ";" in text else line.split(",") for line in text.split("\n")]
    rows = [row[0].split() for row in rows] if "," not in text else rows
    assert_is_the_history(read_series(workbook(Data=rows)))


def test_workbook_cells_keep_their_types(workbook):
    rows = [[None, "IBM", "GM"], [date(2024, 1, 31), 10.5, "#N/A"], [45351, 11, "21.5"]]
    assert_is_the_history(read_series(workbook(Data=[*rows, ["29 Mar 2024", 12.25, 22]])))


@pytest.mark.parametrize(
    "shape",
    [
        lambda frame: frame,
        lambda frame: frame.tz_localize("Asia/Tokyo"),
        lambda frame: frame.astype("float32").rename_axis("date").reset_index(),
        lambda frame: frame.set_axis(DATES).T,
        lambda frame: frame.rename_axis("date").melt(ignore_index=False, var_name="issuer"),
        lambda frame: frame.melt(ignore_index=False).astype({"variable": "category"}).dropna(),
    ],
)
def test_parquet(tmp_path, shape):
    frame = shape(pd.DataFrame(HISTORY, index=pd.to_datetime(DATES)))
    frame.rename(columns={"variable": "name"}).to_parquet(tmp_path / "history")
    assert_is_the_history(read_series(tmp_path / "history"))


@pytest.mark.parametrize("layout", ["wide", "across", "long"])
@pytest.mark.parametrize("names", [("NA", "001690"), ("001690", "1690"), ("=1+1", "<b>x")])
def test_names_stay_as_typed(saved, layout, names):
    text = LAYOUTS[layout].replace("IBM", names[0]).replace("GM", names[1])
    assert set(read_series(saved(text)).names) == set(names)


def test_one_issuer_with_a_numeric_identifier_is_long(saved):
    series = read_series(saved("permno,date,ret\n10001,20240131,0.1\n10001,20240229,-0.1\n"))
    assert (series.names, series.values.tolist()) == (("10001",), [[0.1], [-0.1]])


def test_tickers_that_are_also_words_are_names(saved):
    text = "Date,LOW,BP,DAY,TOTAL\n2024-01-31,1.5,2,3.5,9\n2024-02-29,2.5,3,4.5,1\n"
    assert read_series(saved(text)).names == ("LOW", "BP", "DAY", "TOTAL")


def test_columns_pick_the_row_of_names_and_the_field(saved):
    by_code = read_series(saved(LAYOUTS["Datastream"]), columns=Columns(issuer="code"))
    assert by_code.names == ("IBM5YAX(SM)", "GMC5YAX(SM)")
    bids = read_series(saved(LAYOUTS["Bloomberg, several fields"]), columns=Columns(value="PX_BID"))
    assert bids.names == ("IBM", "GM")
    assert bids.values[-1].tolist() == [12, 21]


def test_columns_settle_a_long_file(saved):
    path = saved(
        "from,to,a,b,x,y\n2024-01-31,2025-01-31,p,r,1,2\n2024-01-31,2025-01-31,q,s,3,4\n"
        "2024-02-29,2025-02-28,p,r,5,6\n2024-02-29,2025-02-28,q,s,7,8\n"
    )
    chosen = {}
    for key, header in (("date", "to"), ("issuer", "b"), ("value", "y")):
        with pytest.raises(InputError) as doubt:
            read_series(path, columns=Columns(**chosen))
        assert doubt.value.key == f"columns.{key}"
        chosen[key] = header
    series = read_series(path, columns=Columns(**chosen))
    assert (str(series.dates[0]), series.names) == ("2025-01-31", ("r", "s"))
    assert series.values.tolist() == [[2, 4], [6, 8]]


@pytest.mark.parametrize("layout", ["wide", "across", "long"])
@pytest.mark.parametrize("key", ["date", "issuer", "value"])
def test_a_header_that_is_not_there_is_refused(saved, layout, key):
    with pytest.raises(InputError) as fault:
        read_series(saved(LAYOUTS[layout]), columns=Columns(**{key: "absent"}))
    assert fault.value.key == f"columns.{key}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A,B,A\n2024-01-31,1,2,3\n", "'A' is repeated, at line 1, column 2 and line 1, col"),
        ("date,name,value,value\n2024-01-31,A,1,2\n", "'value' is repeated"),
        (
            "date,issuer,pd\n2024-01-31,A,1\n2024-01-31,B,2\n\n2024-01-31,A,3\n",
            "'A' has two values on 2024-01-31: '1' at line 2, column 3 and '3' at line 5, column 3",
        ),
        ("date,A,B\n2024-01-31,1,2\n2024-01-31,1,3\n", "'B' has two values"),
        ("date,A,B\n2024-01-31,1,036.5,2\n2024-02-29,1,2\n", "line 1, column 4: an empty cell"),
        ("date,issuer,pd\n2024-01-31,A,1,5\n2024-02-29,A,2\n", "line 2, column 4: '5' has no head"),
        ("date,issuer,pd\n2024-01-31,A,1\n2024-02-29,,2\n", "line 3, column 2: an empty cell"),
        ("2024-01-31,1,2\n2024-02-29,1,2\n", "no header above it"),
        ("date,A\n2024-O1-31,1\n2024-02-29,2\n", "line 2, column 1: '2024-O1-31' stands where"),
        ("date,A\n,1.5\n2024-02-29,2\n", "line 2, column 1: an empty cell stands where a date"),
        ("date,A\n2024-01-31,1\nsoon,2\n2024-03-29,3\n", "line 3, column 1: 'soon'"),
        ("date,A\n2024-01-31,1\n#REF!,2\n2024-03-29,3\n", "line 3, column 1: '#REF!'"),
        ("date,A\n2024-01-31,1\n#######,2\n2024-03-29,3\n", "line 3, column 1: '#######'"),
        ("date,A\n2024-01-31,1\n2024-02-29,2\n,3\n", "line 4, column 1: an empty cell"),
        ("date,A\n2024-01-31,1\ndate,B\n2024-02-29,2\n", "line 3, column 1: 'date'"),
        ("name,2024-01-31,2024-O2-29,2024-03-29\nA,1,2,3\n", "line 1, column 3: '2024-O2-29'"),
        ("date,A,date,B\n2024-01-31,1,2024-01-31,2\n2024-02-29,1,,3\n", "'3' has no date beside"),
        ("date,A\n2023-12-31,1\n2023,9\n2024-01-31,2\n", "'2023' is a year among finer dates"),
        ("name,value\nA,1\nB,2\n", "no column or row of dates"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAYOUTS["Datastream"], "'#ERROR' for the name at line 5, column 3"),
        (LAYOUTS["Bloomberg, several fields"], "'PX_LAST' is read"),
        (LAYOUTS["across, described"], "'Total' sums up the others"),
        (LAYOUTS["long"].replace("IBM,11", "Ibm,11"), "'IBM' and 'Ibm' count as two names"),
        (LAYOUTS["wide"].removesuffix("25,22\n"), "line 4 has 2 cells where most lines have 3"),
        ("date,A,B\n2024-01-31,1,2k\n2024-02-29,1,3k\n", "no series of numbers under 'B'"),
    ],
)
def test_what_is_passed_over_or_chosen_is_said(saved, text, message):
    with pytest.warns(CdsimWarning, match=message):
        read_series(saved(text))


@pytest.mark.parametrize("layout", ["wide", "across", "long", "Bloomberg", "pairs of columns"])
def test_a_plain_file_gives_no_warning(saved, no_warnings, layout):
    assert_is_the_history(read_series(saved(LAYOUTS[layout])))
