from dataclasses import replace

import numpy as np
import pytest
import yaml
from pydantic import TypeAdapter, ValidationError

from cdsim.build.dependence.copulas import build_copula, describe_copula
from cdsim.build.history.fits import Fits
from cdsim.errors import CdsimWarning, InputError
from cdsim.market.portfolio import Portfolio
from cdsim.spec.models.copulas import CopulaSpec

BOOK = replace(
    Portfolio.of(["A", "B", "C"], 0.02), sectors=("oil", "banks", "oil"), groups=("x", "x", "y")
)
MATRIX = np.array([[1, 0.5, 0.2], [0.5, 1, -0.1], [0.2, -0.1, 1]])
NOT_POSITIVE = ",A,B,C\nA,1,0.9,0\nB,0.9,1,0.9\nC,0,0.9,1\n"


@pytest.fixture
def parse(tmp_path):
    def parse_it(text, file=""):
        (tmp_path / "file.csv").write_text(file)
        adapter, data = TypeAdapter(CopulaSpec), yaml.safe_load(f"{{family: {text}}}")
        spec = adapter.validate_python(data, context={"folder": tmp_path})
        assert adapter.validate_python(spec.model_dump(mode="json", exclude_none=True)) == spec
        return spec

    return parse_it


@pytest.fixture
def build(parse):
    return lambda text, file="", book=BOOK: build_copula(parse(text, file), book, Fits())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("normal, correlation: -0.5", "normal copula with correlation -0.5"),
        ("normal, tau: 0.5", "correlation 0.7071"),
        ("student_t, correlation: 1, dof: 4", "4 degrees of freedom and correlation 1"),
        (
            "normal, correlation: {within: 0.3, between: 0.1}",
            "0.3 within and 0.1 between 2 sectors",
        ),
        ("clayton, tau: 0.5", "Clayton copula with theta 2 "),
        ("gumbel, theta: 2, survival: true", "survival Gumbel copula with theta 2 (tau 0.5)"),
        ("survival_frank, tau: 0.5", "survival Frank copula with theta 5.736"),
        ("double_t, correlation: 0.3, dof: 5, factor_dof: 3", "5 degrees of freedom (3 for the"),
        ("mixture, correlation: 0.3", "mixture copula with correlation 0.3"),
        ("marshall_olkin, alpha: {x: 0.2, C: 0.5}", "mean alpha 0.3"),
        (
            "marshall_olkin, tau: 0.25, survival: true",
            "survival Marshall-Olkin copula with alpha 0.4",
        ),
        ("mixture, diversity_score: 2, diversity_horizon: 5", "0.25, matched to a diversity score"),
    ],
)
def test_each_key_reaches_the_copula(parse, text, words):
    assert words in describe_copula(parse(text), build_copula(parse(text), BOOK, Fits()))
    assert not parse(text).is_fitted


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("normal", "give one of correlation, tau, diversity_score"),
        ("clayton, theta: 1, tau: 0.2", "only one of theta and tau"),
        ("normal, correlation: 0.2, dof: 4", "Extra inputs"),
        ("student_t, correlation: 0.2", "give dof"),
        ("normal, correlation: 30", "less than or equal to 1"),
        ("clayton, correlation: 0.3", "give theta or tau"),
        ("normal, diversity_score: 2", "needs diversity_horizon"),
        ("normal, tau: 0.1, diversity_horizon: 5", "diversity_horizon has no effect"),
        ("survival_gumbel, theta: 2, survival: true", "already flipped"),
        ("normal, correlation: {within: 0.1, between: 0.3}", "above within"),
        ("double_t, correlation: 0.3, dof: 2", "greater than 2"),
    ],
)
def test_a_key_that_is_missing_or_would_be_ignored_is_refused(parse, text, words):
    with pytest.raises(ValidationError, match=words):
        parse(text)


@pytest.mark.parametrize(
    ("text", "book", "key", "words"),
    [
        ("normal, correlation: -0.3", Portfolio.of(5, 0.1), "correlation", "from -0.25 to 1"),
        ("gumbel, theta: 0.5", BOOK, "theta", "at least 1"),
        (
            "normal, correlation: {within: 0.2, between: 0}",
            Portfolio.of(2),
            "correlation",
            "name_1",
        ),
        ("marshall_olkin, alpha: {x: 0.2}", BOOK, "alpha", "no value for 'C'"),
    ],
)
def test_a_value_that_does_not_suit_the_book_names_its_key(build, text, book, key, words):
    with pytest.raises(InputError, match=words) as raised:
        build(text, book=book)
    assert raised.value.key == key


@pytest.mark.parametrize(
    "file",
    [
        ",C,D,A,B\nB,-0.1,0,0.5,1\nD,0,1,0,0\nA,0.2,0,1,0.5\nC,1,0,0.2,-0.1\n",
        "B,A,C\n1,0.5,-0.1\n0.5,1,0.2\n-0.1,0.2,1\n",
        ",A,B,C\nA,100%,,\nB,50%,100%,\nC,20%,-10%,100%\n",
    ],
)
def test_a_matrix_is_joined_by_name(build, file):
    copula = build("normal, correlation: {path: file.csv}", file)
    assert copula.correlation.matrix() == pytest.approx(MATRIX)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (NOT_POSITIVE, "smallest eigenvalue is -0.273.*repair: true"),
        ("1,0,0.1\n0,1,0\n0.1,0,1\n", "with the names across its top"),
        (",A,B\nA,1,0.5\nB,0.5,1\n", "no entry for 'C'"),
        (",A,B,C\nA,1,0.5,0\nB,0.4,1,0\nC,0,0,1\n", "'A' with 'B' is 0.5, but 0.4"),
        (",A,B,C\nA,100,50,0\nB,50,100,0\nC,0,0,100\n", "as fractions"),
        (",A,B,C\nA,1,0,0\nB,0,0.04,0\nC,0,0,1\n", "'B' with 'B' is 0.04"),
    ],
)
def test_a_faulty_matrix_is_refused_with_the_entry(build, file, words):
    with pytest.raises(InputError, match=words):
        build("normal, correlation: {path: file.csv}", file)


def test_a_matrix_is_repaired_only_on_request_and_with_the_size_of_the_change(build):
    with pytest.warns(CdsimWarning, match=r"moved by up to 0\.1"):
        copula = build("normal, correlation: {path: file.csv, repair: true}", NOT_POSITIVE)
    assert np.linalg.eigvalsh(copula.correlation.matrix()).min() > -1e-12


def test_loadings_are_found_by_name_then_group_then_sector(build):
    file = "name,market,energy\noil,0.1,0.6\nx,0.3,0\nA,0.5,0.4\n"
    copula = build("normal, correlation: {loadings: file.csv}", file)
    assert copula.loadings.weights.tolist() == [[0.5, 0.4], [0.3, 0.0], [0.1, 0.6]]


@pytest.mark.parametrize(
    ("file", "words"),
    [("name,f\nA,0.5\nB,0.5\n", "no entry for 'C'"), ("name,f\nx,0.5\ny,1.5\n", "'y' sum to 2.25")],
)
def test_faulty_loadings_are_refused_by_name(build, file, words):
    with pytest.raises(InputError, match=words):
        build("normal, correlation: {loadings: file.csv}", file)


@pytest.mark.parametrize(("sectors", "idle"), [("aaa", "between"), ("abc", "within")])
def test_a_sector_correlation_without_effect_is_reported(build, sectors, idle):
    book = replace(BOOK, sectors=tuple(sectors))
    with pytest.warns(CdsimWarning, match=f"`{idle}` has no effect"):
        build("normal, correlation: {within: 0.3, between: 0.1}", book=book)


@pytest.mark.parametrize(
    ("text", "family"),
    [
        ("student_t, correlation: fitted", "student_t"),
        ("student_t, correlation: 0.1, dof: fitted", "student_t"),
        ("gumbel, correlation: fitted, survival: true", "survival_gumbel"),
    ],
)
def test_fitted_values_come_of_the_returns(run_spec, tmp_path, text, family):
    rng = np.random.default_rng(1)
    normals = rng.multivariate_normal([0] * 3, MATRIX, 500, method="cholesky")
    returns = normals / rng.uniform(0.2, 1, (500, 1))
    rows = zip(np.datetime64("2020-01-01") + np.arange(500), returns / 100, strict=True)
    lines = [",".join(map(str, [date, *values])) for date, values in rows]
    (tmp_path / "returns.csv").write_text("\n".join(["date,A,B,C", *lines]))
    folder = run_spec(f"""
        returns: {{path: returns.csv, values: returns}}
        portfolio: {{groups: [{{id: C, hazard: 0.1}}, {{id: A, hazard: 0.1}}]}}
        model: {{kind: copula, copula: {{family: {text}}}}}
        simulation: {{paths: 1000}}
    """)
    spec = TypeAdapter(CopulaSpec).validate_python(yaml.safe_load(f"{{family: {text}}}"))
    copula = build_copula(spec, Portfolio.of(["C", "A"], 0.1), Fits(folder.table))
    fitted = folder.table("copulas").set_index("family").loc[family]
    assert copula.family == family
    if family == "student_t":
        assert copula.dof == fitted["dof"]
    else:
        assert copula.theta == fitted["parameter"]
