import contextlib
import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdsim.errors import InputError
from cdsim.spec.loading.document import parse
from cdsim.spec.loading.loader import MAX_SPEC_BYTES, load_spec, resolved_yaml

SPEC = """\
seed: 1
portfolio:
  groups:
    - {id: pool, count: 10, hazard: 0.01}
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
simulation:
  paths: 1000
discount: {rate: 0.02}
instruments:
  - {id: first, kind: nth_to_default, rank: 1, maturity: 5}
"""


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("specs") / "book.yaml"

    def load_it(text=SPEC, *overrides):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_spec(path, overrides)[0]

    return load_it


def test_exponents_are_numbers_in_files_and_overrides(load):
    spec = load(SPEC.replace("1000", "1e6"), "portfolio.groups.0.hazard=1e-4")
    assert (spec.simulation.paths, spec.portfolio.groups[0].hazard) == (1_000_000, 0.0001)
    assert spec.name == "book"


@pytest.mark.parametrize("name", ["ON", "NO", "010", "1.10", "1e3", "TRUE", "NULL", "12:30", "7"])
def test_a_name_stays_as_typed_and_survives_the_resolved_spec(load, name):
    for spec in load(SPEC.replace("pool", name)), load(SPEC, f"portfolio.groups.0.id={name}"):
        assert spec.portfolio.groups[0].id == name
        assert load(resolved_yaml(spec)) == spec


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "hazard: 0.01",
            "hazard: 0.01, recovery: no",
            r"line 4: portfolio.groups.0.recovery.*'no'",
        ),
        ("hazard: 0.01", "hazard: .nan", r"line 4: portfolio.groups.0.hazard.*finite"),
        ("hazard: 0.01", "hazard: true", r"line 4.*expected a number"),
        ("seed: 1", "valuation_date: 2024-02-30", r"line 1: 2024-02-30 is not a date"),
        ("  paths: 1000", "  paths: 1000\n  paths: 5", r"line 8: the key 'paths' repeats line 7"),
        ("paths:", "path:", r"line 7: simulation.path: unknown key. Did you mean 'paths'\?"),
        ("correlation", "corelation", r"line 5: model.copula.corelation.*'correlation'\?"),
        ("rank", "rnk", r"line 10: instruments.0.rnk.*'rank'\?"),
        ("kind: copula", "kind: cupola", r"line 5: model: unknown kind 'cupola'.*'copula'\?"),
        ("1000", "1000.5", r"line 7.*whole number"),
        ("discount: {rate: 0.02}", "", r"discount: required to price"),
        ("id: first", "id: portfolio", r"line 10: instruments.0.id.*taken"),
        ("seed: 1", "name: ../x", r"line 1: name: '../x' cannot name a folder"),
        ("seed: 1", "search: {replications: 5}", r"line 1: search.*no effect without a panel"),
        ("seed: 1", "risk: {horizons: [1]}", r"line 1: risk.*without pairs"),
        (
            "seed: 1",
            "risk: {levels: [99]}",
            r"line 1: risk.levels.0: should be less than 1; it is 99",
        ),
        ("  paths", "\tpaths", r"line 7: not valid YAML"),
        ("seed: 1", "seed: !!python/object:os.system x", r"line 1: YAML tags are not read"),
        ("seed: 1", "seed: 1\n---\nname: x", r"line 3: a second document"),
    ],
)
def test_a_fault_is_named_with_its_line(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(SPEC.replace(old, new))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed", "write KEY=VALUE"),
        ("instruments.3.rank=1", "has 1 items"),
        ("seed.x=1", "single value"),
        ("simulation.paths=-1", "--set simulation.paths: should be greater"),
        ("simulatoin.paths=5", "Did you mean 'simulation'"),
        ("simulation.pths=null", "Did you mean 'paths'"),
    ],
)
def test_a_bad_override_is_named(load, override, message):
    with pytest.raises(InputError, match=message):
        load(SPEC, override)


def test_an_override_replaces_whole_and_null_removes(load):
    spec = load(SPEC, "simulation={horizon: 2}", "instruments=null", "discount=null")
    assert (spec.simulation.paths, spec.horizon, spec.instruments) == (100_000, 2, ())


def test_an_override_of_one_alias_leaves_the_other(load):
    groups = "- &a {id: a, count: 2, hazard: 0.01}\n    - {<<: *a, id: b}"
    text = SPEC.replace("- {id: pool, count: 10, hazard: 0.01}", groups)
    first, second = load(text, "portfolio.groups.0.count=3").portfolio.groups
    assert (first.count, second.id, second.count) == (3, "b", 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_spec_reads_as_windows_saves_it(load, encoding, ending):
    text = "# Société\n" + SPEC
    assert load(text.replace("\n", ending).encode(encoding)) == load(SPEC)


def test_dates_are_dates():
    assert parse("a: 2024-02-29", "x").data == {"a": datetime.date(2024, 2, 29)}


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 20))
DEEP_BY_ALIAS = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 900))
BEYOND_LIMITS = {
    "aliases included": LAUGHS,
    "nested more than": "a: " + "[" * 40 + "]" * 40,
    "line 1.* nest": "a: " + "[" * 100_000,
    "more than 32 deep": DEEP_BY_ALIAS,
    "no finished anchor": "a: &a [*a]",
    "may hold 5 MB": "#" * (MAX_SPEC_BYTES + 1),
    "less than or equal to 1000000000": SPEC.replace("1000", "1e12"),
}


@pytest.mark.parametrize("message", BEYOND_LIMITS)
def test_past_a_limit_comes_a_refusal(load, message):
    with pytest.raises(InputError, match=message):
        load(BEYOND_LIMITS[message])


@given(st.binary(max_size=200) | st.text("abc:-[]{}&*!,'\"\n #|>%019.e", max_size=60))
@settings(max_examples=300)
def test_any_bytes_give_a_spec_or_an_input_error(load, content):
    with pytest.raises(InputError, match=r"book\.yaml"):
        load(content)


SCRAPS = [
    "",
    "[]",
    "{}",
    "[[1]]",
    "{a: 1}",
    "-1",
    "0",
    "1e400",
    "9" * 5000,
    "x",
    "null",
    "2024-01-01",
]


@given(st.data())
@settings(max_examples=400)
def test_any_value_at_any_key_gives_a_spec_or_an_input_error(load, data):
    key = data.draw(st.sampled_from(sorted(parse(resolved_yaml(load(SPEC)), "spec").lines)))
    text = resolved_yaml(load(SPEC))
    with contextlib.suppress(InputError):
        spec = load(text, f"{'.'.join(key)}={data.draw(st.sampled_from(SCRAPS))}")
        assert load(resolved_yaml(spec)) == spec


@pytest.mark.parametrize("name", ["30_100", "+5", "-0"])
def test_a_name_that_is_also_a_whole_number_stays_as_typed(tmp_path, name):
    (tmp_path / "spec.yaml").write_text(
        f"portfolio: {{groups: [{{id: {name}, count: 1_000, notional: 2_000, hazard: 0}}]}}\n"
        "model: {kind: copula, copula: {family: normal, correlation: 0}}"
    )
    (group,) = load_spec(tmp_path / "spec.yaml")[0].portfolio.groups
    assert (group.id, group.count, group.notional) == (name, 1000, 2000)


@pytest.mark.parametrize(
    ("text", "message"),
    [("name:\xa0a\nseed: 1", "Line 1 has a no-break space"), ("seed: '1'", "without quotes")],
)
def test_a_fault_that_is_hard_to_see_is_named(tmp_path, text, message):
    (tmp_path / "spec.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_spec(tmp_path / "spec.yaml")
