"""One synthetic history, delivered in many files and in vendors' layouts."""

import gzip
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml

from cdsim.build.history.panel import read_history
from cdsim.build.history.returns import log_returns
from cdsim.errors import CdsimWarning, Doubt, InputError
from cdsim.pipeline.fingerprint import hash_inputs, work_key
from cdsim.spec.history.panel import PanelSpec
from cdsim.spec.history.returns import ReturnsSpec
from cdsim.spec.loading.loader import load_spec

pytestmark = pytest.mark.filterwarnings(
    "ignore::cdsim.errors.CdsimWarning", "error::cdsim.errors.Doubt"
)
DATES = pd.date_range("2020-09-30", periods=14, freq="ME", name="date")
NAMES = ["Alder", "BRK.B", "Cedar"]
WIDE = pd.DataFrame(np.random.default_rng(1).uniform(50, 300, (14, 3)).round(2), DATES, NAMES)
LONG = WIDE.reset_index().melt("date", var_name="Ticker", value_name="spread")

# The header, and a row in which v is the value, w another number and d the date.
ONE_ISSUER = {
    "plain": ("date,value,recovery", "{d:%F},{v},0.4", {}),
    "FRED": ("observation_date,SERIES{n}", "{d:%F},{v}", {}),
    "Yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume", "{d:%F},1,2,1,{w},{v},900", {}),
    "yfinance": (
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits",
        "{d:%F} 00:00:00-05:00,1,2,1,{v},900,0.0,0.0",
        {},
    ),
    "yfinance, three rows": (
        "Price,Close,High,Low,Open,Volume\nTicker,{name},{name},{name},{name},{name}\nDate,,,,,",
        "{d:%F},{v},2,1,{w},900",
        {},
    ),
    "Stooq": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "{name},D,{d:%Y%m%d},000000,{w},2,1,{v},900,0",
        {},
    ),
    "Investing.com": (
        '"Date","Price","Open","High","Low","Vol.","Change %"',
        '"{d:%m/%d/%Y}","{v}","{w}","2","1","1.5M","-0.44%"',
        {},
    ),
    "Nasdaq": ("Date,Close/Last,Volume,Open,High,Low", "{d:%m/%d/%Y},${v},900,${w},$2,$1", {}),
    "quantmod": (
        "Index,{name}.Open,{name}.High,{name}.Low,{name}.Close,{name}.Volume,{name}.Adjusted",
        "{d:%F},1,2,1,{w},900,{v}",
        {},
    ),
    "horizons": ("Date,1-month,6-month,1-year,5-year", "{d:%F},1,2,{v},{w}", {"tenor": "12M"}),
    "split dates": ("Year,Month,Day,PD_1m,PD_12m,DTD", "{d:%Y,%m,%d},{w},{v},3", {"tenor": "1Y"}),
    "rows of tenors": ("date,tenor,mid", "{d:%F},1Y,{w}\n{d:%F},5Y,{v}", {"tenor": "5Y"}),
    "rows of tiers": (
        "date,Tier,spread",
        "{d:%F},SUB,{w}\n{d:%F},SNR,{v}",
        {"where": {"Tier": "SNR"}},
    ),
    "own words": ("Data,Kurs,Wolumen", "{d:%F},{v},{w}", {"columns": {"value": "Kurs"}}),
}


def write_each(folder, layout="plain"):
    header, row, keys = ONE_ISSUER[layout]
    folder.mkdir(exist_ok=True)
    for n, name in enumerate(NAMES):
        rows = [row.format(d=d, v=v, w=v + 1, name=name) for d, v in WIDE[name].items()]
        (folder / f"{name}.csv").write_text("\n".join([header.format(n=n, name=name), *rows]))
    return keys


def panel(path, **keys):
    usual = {"values": "cds_spread", "unit": "bp", "classes": {"quantiles": 1}}
    usual |= {} if "values" in keys else {"recovery": 0}
    return read_history(PanelSpec(path=path, **usual | keys))[0]


def assert_is_the_history(path, names=NAMES, **keys):
    quotes = panel(path, **keys).quotes
    assert list(quotes.names) == names
    assert quotes.dates.tolist() == list(DATES.date)
    np.testing.assert_allclose(quotes.hazard * 1e4, WIDE, rtol=1e-12)


@pytest.mark.parametrize("layout", ONE_ISSUER)
def test_one_file_for_each_issuer(tmp_path, layout):
    keys = write_each(tmp_path, layout)
    assert_is_the_history(tmp_path, **keys)
    returns = log_returns(ReturnsSpec(path=tmp_path, values="prices", **keys))
    np.testing.assert_allclose(returns.values, np.log(WIDE).diff()[1:], atol=1e-12)


def test_a_pattern_a_list_and_archives(tmp_path):
    write_each(folder := tmp_path / "a [1]")
    files = sorted(folder.iterdir())
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"in/{file.name}")
            (tmp_path / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
    for junk in (".DS_Store", "~$Alder.xlsx", "README.txt", "notes.pdf"):
        (folder / junk).write_text("1")
    for path in (folder, folder / "*.csv", files, tmp_path / "all.zip", tmp_path / "*.gz"):
        assert_is_the_history(path)


@pytest.mark.parametrize("partitions", [["Ticker"], ["year"], ["year", "Ticker"], ["date"]])
def test_partitioned_parquet(tmp_path, partitions):
    frame = LONG.assign(year=LONG.date.dt.year, date=LONG.date.dt.date)
    frame.to_parquet(tmp_path, partition_cols=partitions)
    (tmp_path / "_SUCCESS").touch()
    assert_is_the_history(tmp_path)


def test_wide_tables_of_each_year(tmp_path):
    WIDE.rename_axis(None).assign(year=DATES.year).to_parquet(tmp_path, partition_cols=["year"])
    assert_is_the_history(tmp_path)


def test_one_sheet_for_each_issuer(workbook):
    sheets = {
        name: [["date", "1Y", "5Y"], *([d, 1, v] for d, v in WIDE[name].items())] for name in NAMES
    }
    path = workbook(Cover=[["Spreads", 2021]], **sheets)
    with pytest.warns(CdsimWarning, match="'Cover'.*passed over"):
        assert_is_the_history(path, sheet="*", tenor="5Y")
    assert_is_the_history(path, sheet=NAMES, tenor="5Y")


def daily_composites(folder):
    header = "Composites\n\nDate,Ticker,Tier,DocClause,Spread6m,Spread5y,Depth5y,Recovery,AvRating"
    for date, quotes in WIDE.iterrows():
        rows = [
            f"{date:%d-%b-%y},{name},SNRFOR,{clause},,{value * times / 100:.4f}%,3,40%,{rating}"
            for (name, value), rating in zip(quotes.items(), ["A", "BBB", "BB"], strict=True)
            for clause, times in (("XR14", 1), ("CR14", 2))
        ]
        (folder / f"{date:%Y%m%d}.csv").write_text("\n".join([header, *rows]).replace(",,", ",1%,"))


def followed(path, **keys):
    """The keys after each refusal's first advice was taken, until there is none."""
    for _ in range(4):
        try:
            panel(path, **keys)
        except InputError as error:
            keys |= yaml.safe_load(re.search(r"[Ss]et `(\w+: [^`]+)`", str(error))[1])
        else:
            return keys
    raise AssertionError(keys)


def test_a_file_for_each_day_is_read_by_following_the_advice(tmp_path):
    daily_composites(tmp_path)
    keys = followed(tmp_path)
    assert keys == {"tenor": "5y", "unit": "percent", "where": {"DocClause": "XR14"}}
    assert_is_the_history(tmp_path, **keys)
    classes = panel(tmp_path, classes={}, **keys).classes
    assert {name: rated.label for name, rated in classes.items()} == dict(
        zip(NAMES, [2, 3, 4], strict=True)
    )


@pytest.mark.parametrize("layout", ["rows", "across", "names", "long names", "column", "files"])
def test_the_advice_on_several_tenors_works(tmp_path, layout):
    both = pd.concat({"1Y": WIDE / 2, "5Y": WIDE}, axis=1).swaplevel(axis=1).sort_index(axis=1)
    both.columns.names = ["issuer", "tenor"]
    joined = both.set_axis(map(" ".join, both.columns), axis=1)
    path = tmp_path / "file.csv"
    if layout == "files":
        for name in joined:
            joined[name].rename("mid").to_csv(tmp_path / f"{name}.csv")
        path = tmp_path
    else:
        long = joined.melt(var_name="issuer", ignore_index=False)
        tables = {"rows": both, "across": both.T, "names": joined, "long names": long}
        tables.get(layout, both.melt(ignore_index=False)).to_csv(path)
    with pytest.raises(InputError, match=r"`tenor: [15]Y`"):
        panel(path)
    in_names = layout in ("names", "long names", "files")
    assert_is_the_history(path, [name + " 5Y" * in_names for name in NAMES], tenor="60m")
    with pytest.raises(InputError, match=r"no tenor '7Y'. Set `tenor` to one of '1Y'"):
        panel(path, tenor="7Y")


@pytest.mark.parametrize("layout", ["horizons", "split dates", "rows of tenors", "rows of tiers"])
def test_the_advice_on_one_issuers_several_series_works(tmp_path, layout):
    write_each(tmp_path, layout)
    assert list(panel(tmp_path, **followed(tmp_path)).quotes.names) == NAMES


@pytest.mark.parametrize(
    ("text", "wrong", "right"),
    [
        ("date;A\n2024-01-31;1,5\n", {"decimal": "point"}, {"decimal": "comma"}),
        ("date,A\n31/01/2024,1.5\n", {"date_order": "mdy"}, {"date_order": "dmy"}),
        ("date,A\n2024-01-31,15 bp\n", {"unit": "percent"}, {"unit": "bp"}),
    ],
)
def test_a_wrong_key_is_mended_by_its_advice(saved, text, wrong, right):
    with warnings.catch_warnings(action="ignore"):
        assert followed(saved(text), **wrong) == right


def test_dates_that_cannot_be_read_are_pointed_at(saved):
    with pytest.raises(InputError, match="'janv 20' at line 2, column 1 is not read as a date"):
        panel(saved("date,A\njanv 20,1\nfevr 20,2\n"))


def test_a_tenor_that_nothing_states_is_refused(saved):
    with pytest.raises(InputError, match="Remove `tenor`"):
        panel(saved(WIDE.to_csv()), tenor="5Y")


def test_the_tenor_is_the_horizon_of_pds(tmp_path):
    write_each(tmp_path, "horizons")
    hazard = panel(tmp_path, values="pd", tenor="5Y").quotes.hazard
    np.testing.assert_allclose(hazard, -np.log1p(-(WIDE + 1) / 1e4) / 5)


def test_faults_among_files_name_the_file(tmp_path):
    write_each(tmp_path)
    (tmp_path / "Elm.csv").write_text("No data")
    with pytest.warns(Doubt, match=r"Elm\.csv: it has no dates"):
        panel(tmp_path)
    (tmp_path / "Elm.csv").write_text("date,spread\n2021-01-31,soon\n2021-02-28,5\n")
    with pytest.raises(InputError, match=r"Elm\.csv, line 2, column 2: 'soon'"):
        panel(tmp_path)
    (tmp_path / "Elm.csv").write_text("date,name,spread\n2021-01-31,Alder,5\n")
    with pytest.raises(InputError, match=r"two values on 2021-01-31.*Alder\.csv.*Elm\.csv"):
        panel(tmp_path)


def test_two_contracts_in_two_files_are_not_one_series(tmp_path):
    for month, tier in (("01", "SNR"), ("03", "SUB")):
        (tmp_path / f"{month}.csv").write_text(
            f"date,name,tier,spread\n2021-{month}-31,A,{tier},5\n"
        )
    with pytest.raises(InputError, match=r"'SUB', but 'SNR' in 01\.csv"):
        panel(tmp_path)


@pytest.mark.parametrize("path", ["cds", "cds/*.csv"])
def test_reuse_notices_any_change(tmp_path, path):
    write_each(folder := tmp_path / "cds")
    (tmp_path / "s.yaml").write_text(f"panel: {{path: '{path}', values: hazard, unit: bp}}")
    spec = load_spec(tmp_path / "s.yaml")[0]
    keys = []
    for change in (
        lambda: None,
        lambda: (folder / "Cedar.csv").write_text("other"),
        lambda: (folder / "Elm.csv").write_text("new"),
        lambda: (folder / "Elm.csv").rename(folder / "Fir.csv"),
        lambda: (folder / ".DS_Store").touch(),
    ):
        change()
        keys.append(work_key(spec.panel.model_dump(), hash_inputs(spec)))
    assert len(set(keys)) == 4
    assert keys[-1] == keys[-2]


def test_another_unit_is_not_advised_for_one_column(saved):
    path = saved("Datum,Zuletzt,Hoch,+/- %\n2024-01-31,485,490,1.5%\n2024-02-29,480,488,-1%\n")
    with pytest.raises(InputError, match=r"'1\.5%' is in percent.*`columns\.value`") as fault:
        panel(path)
    assert "unit:" not in str(fault.value)
    assert panel(path, columns={"value": "Zuletzt"}).quotes.hazard.tolist() == [[0.0485], [0.048]]


def test_the_unit_that_is_advised_for_pds_works(saved):
    assert followed(saved(WIDE.to_csv()), values="pd", unit="fraction")["unit"] == "bp"
    with pytest.raises(InputError, match=r"Correct it.*'99999' at line 3, column 2"):
        panel(saved("date,A\n2024-01-31,1\n2024-02-29,99999\n"), values="pd", unit="percent")


@pytest.mark.parametrize("table", [WIDE.to_csv(), LONG.to_csv(index=False), WIDE.T.to_csv()])
@pytest.mark.parametrize(
    ("line", "addition"), [(2, ",,22"), (0, ",,22"), (2, ",,mean,22"), (-1, "\n\n,22")]
)
def test_a_scratch_number_gets_a_note(saved, table, line, addition):
    lines = table.splitlines()
    lines[line] += addition
    if line < 0 and len(lines) == 4:
        lines[line] = lines[line].replace(",22", ",,,,,,,,,,,,,,,,,22")
    with pytest.warns(CdsimWarning, match="'22'"):
        assert_is_the_history(saved("\n".join(lines)))


@pytest.mark.parametrize("index", [True, False])
def test_returns_need_no_dates(saved, index):
    frame = np.log(WIDE).diff()[1:].reset_index(drop=True) / 10
    spec = {"path": saved(frame.to_csv(index=index)), "values": "log_returns"}
    returns = log_returns(ReturnsSpec(**spec))
    assert (list(returns.names), np.isnat(returns.dates).all()) == (NAMES, True)
    np.testing.assert_allclose(returns.values, frame)
    with pytest.raises(InputError, match="`frequency` needs them"):
        log_returns(ReturnsSpec(**spec, frequency="monthly"))


def test_prices_under_dates_that_cannot_be_read_are_refused(saved):
    path = saved(WIDE.set_axis([f"semaine {n}" for n in range(14)]).to_csv())
    with pytest.raises(InputError, match="no column or row of dates"):
        log_returns(ReturnsSpec(path=path, values="prices"))


def test_two_agencies_on_one_day_give_the_lower_rating(saved):
    rows = ["Alder,S&P,BBB", "Alder,Moody's,Ba1", "Cedar,S&P,A", "Yew,S&P,good", "Yew,Fitch,B"]
    ratings = saved("\n".join(["date,name,by,rating", *(f"2020-01-31,{r}" for r in rows)]), "r")
    with pytest.warns(CdsimWarning, match="differ in class for 'Alder', and"):
        classes = panel(saved(WIDE.to_csv()), classes={"path": ratings}).classes
    assert {name: rated.label for name, rated in classes.items()} == {"Alder": 4, "Cedar": 2}
