"""Weights, a `within` for each sector and Basel's formula, against matrices written out in full."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from pydantic import TypeAdapter, ValidationError
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal

from cdsim.build.models import build_model
from cdsim.build.models.base import ModelInputs
from cdsim.build.portfolio.traits import Traits
from cdsim.errors import CdsimWarning, Doubt, InputError
from cdsim.market.portfolio import Portfolio
from cdsim.models.copula.sparse import SparseSampler
from cdsim.models.marginals import survival
from cdsim.spec.models.registry import AnyModelSpec

MODELS = TypeAdapter(AnyModelSpec)
HAZARD = -np.log(0.9)
FILES = {
    "w.csv": "name,us,eu,oil\noil,2,0,1\nbanks,30,70,0\nC,0,-1,1\n",
    "f.csv": ",oil,eu,us,jp\noil,1,,,\neu,0.1,1,,\nus,0.3,0.6,1,\njp,0,0,0,1\n",
    "same.csv": "name,us,eu\noil,1,1\nbanks,2,2\n",
    "own.csv": "name,us,eu,Idiosyncratic,R2\noil,1,0,0.5,30%\nbanks,1,1,0.5,20%\n",
    "void.csv": "name,us\noil,1\nbanks,0\n",
    "bad.csv": ",us,eu,oil\nus,1,0.9,0\neu,0.9,1,0.9\noil,0,0.9,1\n",
    "short.csv": ",us,eu\nus,1,0.5\neu,0.5,1\n",
    "moves.csv": ",A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1\n",
}
FACTORS = np.array([[1, 0.6, 0.3], [0.6, 1, 0.1], [0.3, 0.1, 1]])
WEIGHTS = "{weights: w.csv, factor_correlation: f.csv, r_squared: {oil: 0.3, A: 0.5, default: 0.2}}"
MIGRATION = (
    "kind: rating_migration, matrix: {path: moves.csv}, copula: {family: normal, correlation: @}"
)
STEPPED = [
    "kind: lognormal_intensity, mean_reversion: 0.5, volatility: 1, step: 0.25",
    "kind: forward_hazard, volatility: 0.4, step: 0.25",
    "kind: first_passage, step: 0.25",
]


def book_of(copies=1, sectors=("oil", "banks", "oil", "banks")):
    names = [name + str(n or "") for n in range(copies) for name in "ABCD"]
    return replace(Portfolio.of(names, HAZARD), sectors=sectors * copies)


@pytest.fixture
def build(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def build_it(correlation, book=None, model=None, **traits):
        text = model or "kind: copula, copula: {family: normal, correlation: @}"
        data = yaml.safe_load("{" + text.replace("@", correlation) + "}")
        spec = MODELS.validate_python(data, context={"folder": tmp_path})
        assert MODELS.validate_python(spec.model_dump(mode="json", exclude_none=True)) == spec
        return build_model(spec, ModelInputs(book or book_of(), traits=Traits(**traits))).model

    return build_it


def written_out():
    weights = np.array([[2, 0, 1], [30, 70, 0], [0, -1, 1], [30, 70, 0]])
    covariance = weights @ FACTORS @ weights.T
    scale = np.sqrt([0.5, 0.2, 0.3, 0.2] / covariance.diagonal())
    matrix = covariance * np.outer(scale, scale)
    np.fill_diagonal(matrix, 1)
    return matrix, scale[:, None] * weights @ FACTORS


@pytest.mark.parametrize("copies", [1, 10])
def test_weights_give_the_matrix_and_the_joint_defaults(build, copies):
    model, (matrix, _) = build(WEIGHTS, book_of(copies)), written_out()
    correlation, size = model.copula.correlation, 4 * copies
    assert correlation.take(range(4)).matrix() == pytest.approx(matrix)
    assert correlation.mean == pytest.approx(
        (correlation.matrix().sum() - size) / size / (size - 1)
    )
    for mean in (0.0, 0.2, 0.7):
        assert model.with_dependence(mean).dependence == pytest.approx(mean)
    paths = 100_000
    drawn = model.sampler(1.0).draw(np.random.default_rng(1), paths)
    hit = np.zeros((paths, size), dtype=bool)
    hit[np.repeat(np.arange(paths), np.diff(drawn.offsets)), drawn.name] = True
    for pair in ([0, 1], [1, 2], [1, 3]):
        exact = multivariate_normal(cov=matrix[np.ix_(pair, pair)]).cdf([ndtri(0.1)] * 2)
        assert hit[:, pair].all(axis=1).mean() == pytest.approx(
            exact, abs=4 * (exact / paths) ** 0.5
        )


@pytest.mark.parametrize("copies", [1, 10])
def test_a_correlated_factor_can_be_fixed(build, copies):
    model, with_eu = build(WEIGHTS, book_of(copies)), written_out()[1][:, 1]
    assert model.factor_names == ("us", "eu", "oil")
    found = 1 - survival(model.conditioned({"eu": -2}, 1.0), [1]).probability[:4, 0]
    assert found == pytest.approx(ndtr((ndtri(0.1) + 2 * with_eu) / np.sqrt(1 - with_eu**2)))


def test_many_factors_keep_the_sparse_sampler(build, tmp_path):
    rows = np.random.default_rng(1).random((2, 60)).astype(str)
    lines = [["name", *(f"F{n}" for n in range(60))], ["oil", *rows[0]], ["banks", *rows[1]]]
    (tmp_path / "wide.csv").write_text("\n".join(map(",".join, lines)))
    model = build("{weights: wide.csv, r_squared: 0.2}", book_of(10))
    assert isinstance(model.sampler(1.0), SparseSampler)


def test_weights_in_one_direction_are_one_factor(build):
    model = build("{weights: same.csv, r_squared: 0.3}")
    assert model.copula.cdf([0.1] * 4) == pytest.approx(build("0.3").copula.cdf([0.1] * 4))
    assert model.conditional_defaults(np.full(4, 0.1)).weight.sum() == pytest.approx(1)
    found = 1 - survival(model.conditioned({"us": -2}, 1.0), [1]).probability
    assert found == pytest.approx(ndtr((ndtri(0.1) + 2 * 0.15**0.5) / 0.85**0.5))


def test_r_squared_from_a_column(build):
    with pytest.warns(CdsimWarning, match="'Idiosyncratic' is not read as a factor"):
        model = build("{weights: own.csv}")
    assert model.factor_names == ("us", "eu")
    assert model.copula.correlation.matrix()[0] == pytest.approx([1, 0.03**0.5, 0.3, 0.03**0.5])
    column = {"rsq": np.array([0.1, 0.4, 0.0, 1.0])}
    model = build("{weights: same.csv, r_squared: rsq}", column=column.get)
    assert model.copula.correlation.matrix()[0] == pytest.approx([1, 0.2, 0, 0.1**0.5])
    with pytest.raises(InputError, match=r"'A' has 10\. Give every name a fraction"):
        build("{weights: same.csv, r_squared: rsq}", column=lambda key: 100 * column[key])


def test_within_by_sector(build):
    model = build("{within: {oil: 0.5, default: 0.2}, between: 0.1}")
    correlation = model.copula.correlation
    assert correlation.matrix()[:2].ravel() == pytest.approx([1, 0.1, 0.5, 0.1, 0.1, 1, 0.1, 0.2])
    assert correlation.mean == pytest.approx(1.1 / 6)
    assert correlation.with_mean(0.3).mean == pytest.approx(0.3)
    assert correlation.take([1, 3]).matrix()[0, 1] == 0.2
    # Z has covariance 0.1 with an oil name, whose own loading on the oil factor is sqrt(0.5).
    with_oil = np.array([0.5, 0.1, 0.5, 0.1]) / 0.5**0.5
    found = 1 - survival(model.conditioned({"oil": -2}, 1.0), [1]).probability[:, 0]
    assert found == pytest.approx(ndtr((ndtri(0.1) + 2 * with_oil) / np.sqrt(1 - with_oil**2)))
    with pytest.warns(Doubt, match="'oyl', which is no sector"):
        build("{within: {oyl: 0.5, default: 0.2}, between: 0.1}")


@pytest.mark.filterwarnings("ignore:Every name is in sector")
@pytest.mark.parametrize(
    "model",
    [
        None,
        "kind: copula, copula: {family: student_t, dof: 5, correlation: @}",
        MIGRATION,
        *(f"{each}, correlation: @" for each in STEPPED),
    ],
)
def test_one_sector_still_has_a_market(build, model):
    """Fixing the market does to each name what it does where that is the only factor."""
    book, paths = book_of(sectors=("oil",) * 4), 10_000
    if "migration" in str(model):
        book = replace(book, curves=Portfolio.of(4).curves, ratings=("B",) * 4)
    lone = build("{within: 0.6, between: 0.2}", book, model)
    assert lone.factor_names == ("market", "oil")
    for factor, alone in (("market", "0.2"), ("oil", "0.6")):
        pair = (
            lone.conditioned({factor: -2}, 1),
            build(alone, book, model).conditioned({"market": -2}, 1),
        )
        counts = [
            np.diff(each.sampler(1.0).draw(np.random.default_rng(1), paths).offsets)
            for each in pair
        ]
        error = np.sqrt((counts[0].var() + counts[1].var()) / paths)
        assert counts[0].mean() == pytest.approx(counts[1].mean(), abs=4 * error)


@pytest.mark.parametrize("fixed", [{}, {"us": -1}])
@pytest.mark.parametrize("correlation", [WEIGHTS, "{weights: same.csv, r_squared: 0.3}"])
def test_importance_sampling_is_unbiased(build, correlation, fixed):
    model = build(correlation, book_of(10))
    model = model.conditioned(fixed, 1.0) if fixed else model
    drawn = model.tilted(1.0, 0.99).sampler(1.0).draw(np.random.default_rng(1), 20_000)
    counts, exact = (
        drawn.weight * np.diff(drawn.offsets),
        40 - survival(model, [1]).probability.sum(),
    )
    assert counts.mean() == pytest.approx(exact, abs=4 * counts.std() / 20_000**0.5)


def test_basel_takes_the_one_year_pd_of_the_model(build):
    """The formula gives 0.19278 at a PD of 1%, and 0.12081 at 10%."""
    expected = np.sqrt([0.192784 * 0.120809, 0.192784**2])
    book = Portfolio.of(3, -np.log([0.99, 0.9, 0.99]))
    rated = replace(Portfolio.of(3), ratings=("A", "B", "A"))
    found = [
        build("basel", book).copula.correlation,
        build("basel", rated, MIGRATION).copula.correlation,
        *(build("basel", book, f"{each}, correlation: @").correlation for each in STEPPED),
    ]
    for correlation in found:
        assert correlation.matrix()[0, 1:] == pytest.approx(expected, abs=1e-6)
        assert correlation.named_factors()[0] == ("market",)


@pytest.mark.parametrize(
    ("correlation", "words"),
    [
        ("{weights: w.csv}", "give the share of each name's variance"),
        ("{weights: w.csv, r_squared: 20}", "less than or equal to 1"),
        ("{weights: w.csv, r_squared: rsq}", "the book is not from a file"),
        ("{weights: w.csv, r_squared: {oil: 0.2}}", "no value for 'B', 'D'"),
        ("{weights: void.csv, r_squared: 0.2}", "'banks' are all 0"),
        ("{weights: w.csv, r_squared: 0.2, factor_correlation: bad.csv}", "repair: true"),
        ("{weights: w.csv, r_squared: 0.2, factor_correlation: short.csv}", "no entry for 'oil'"),
        ("{within: {oil: 0.2}, between: 0.1}", "no value for 'banks'"),
        ("{within: {oil: 0.2, banks: 0.05}, between: 0.1}", "for 'banks'; lower it"),
    ],
)
def test_refusals(build, correlation, words):
    with pytest.raises((InputError, ValidationError), match=words):
        build(correlation)
