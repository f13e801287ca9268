import numpy as np
import pytest

from cdsim.copulas.correlation import (
    EqualCorrelation,
    FactorCorrelation,
    MatrixCorrelation,
    SectorCorrelation,
)
from cdsim.errors import InputError

ANGLES = np.array([0.0, 0.4, 1.0, 1.3, 2.0])
STRUCTURES = {
    "equal": EqualCorrelation(5, 0.3),
    "at the negative bound": EqualCorrelation(5, -0.25),
    "sectors": SectorCorrelation(np.array([0, 1, 0, 2, 1]), 0.5, 0.1),
    "one factor": FactorCorrelation(np.array([[0.5], [0.7], [-0.2], [0.0], [0.6]])),
    "two factors": FactorCorrelation(0.8 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])),
    "unit rows": FactorCorrelation(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])),
    "matrix": MatrixCorrelation.of(np.exp(-np.abs(ANGLES[:, None] - ANGLES))),
    "singular matrix": MatrixCorrelation.of(np.cos(ANGLES[:, None] - ANGLES)),
}
each_structure = pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)


@each_structure
def test_samples_have_the_matrix_as_their_covariance(structure):
    draws, matrix = 50_000, structure.matrix()
    normals = structure.sample(np.random.default_rng(1), draws)
    assert (abs(normals.T @ normals / draws - matrix) < 4 * np.sqrt((1 + matrix**2) / draws)).all()


@each_structure
def test_the_mean_and_the_parts_are_those_of_the_matrix(structure):
    matrix = structure.matrix()
    assert structure.mean == pytest.approx((matrix.sum() - 5) / 20)
    for rows in ([4, 1], [3, 0, 2]):
        assert structure.take(rows).matrix() == pytest.approx(matrix[np.ix_(rows, rows)])


@each_structure
def test_a_bump_moves_the_mean_and_keeps_the_draws_close(structure):
    bumped = structure.with_mean(structure.mean + 0.001)
    assert (bumped.matrix().sum() - 5) / 20 == pytest.approx(structure.mean + 0.001)
    first, second = (each.sample(np.random.default_rng(1), 500) for each in (structure, bumped))
    assert np.abs(first - second).mean() < 0.05


def test_a_singular_matrix_is_kept_as_it_is():
    structure = STRUCTURES["singular matrix"]
    assert structure.root.shape == (5, 2)
    assert structure.matrix() == pytest.approx(np.cos(ANGLES[:, None] - ANGLES))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: EqualCorrelation(5, -0.3), "from -0.25 to 1"),
        (lambda: SectorCorrelation(np.arange(2), 0.1, 0.2), "between <= within"),
        (lambda: FactorCorrelation(np.array([[0.8, 0.8]])), "sum to 1.28"),
        (lambda: MatrixCorrelation.of([[1, 0.2], [0.3, 1]]), "symmetric"),
        (lambda: MatrixCorrelation.of([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]]), "is -0.273"),
        (lambda: STRUCTURES["sectors"].with_mean(1.01), "cannot move"),
    ],
)
def test_what_is_no_correlation_is_refused(build, words):
    with pytest.raises(InputError, match=words):
        build()
