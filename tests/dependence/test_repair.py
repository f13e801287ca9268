import numpy as np
import pytest

from cdsim.dependence import repair
from cdsim.dependence.kendall import kendall_matrix
from cdsim.dependence.repair import correlation_from_taus, repair_correlation


def alternating_projections(matrix):
    """The nearest correlation matrix the slow way, with Dykstra's correction."""
    correction = np.zeros_like(matrix)
    for _ in range(400):
        shifted = matrix - correction
        values, vectors = np.linalg.eigh(shifted)
        matrix = vectors * np.maximum(values, 0) @ vectors.T
        correction = matrix - shifted
        np.fill_diagonal(matrix, 1.0)
    return matrix


def short_sample_taus(dates, names):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(dates, names)) + 0.7 * rng.normal(size=(dates, 1))
    x[: dates // 2, ::3] = np.nan
    return kendall_matrix(x)


@pytest.mark.parametrize(
    "taus", [np.array([[1, 0.6, 0.6], [0.6, 1, 0], [0.6, 0, 1]]), None], ids=["3 names", "60 names"]
)
def test_the_repair_is_the_nearest_correlation_matrix(taus):
    taus = short_sample_taus(24, 60) if taus is None else taus
    raw, found = np.sin(np.pi / 2 * taus), correlation_from_taus(taus)
    assert np.linalg.eigvalsh(raw)[0] < -0.1 < -1e-12 < np.linalg.eigvalsh(found.matrix)[0]
    np.testing.assert_allclose(found.matrix, alternating_projections(raw), atol=1e-4)
    changes = (found.matrix - raw)[np.triu_indices(len(raw), 1)]
    assert found.largest_change == pytest.approx(np.abs(changes).max())
    assert found.rms_change == pytest.approx(np.mean(changes**2) ** 0.5)


@pytest.mark.parametrize("correlation", [0.3, 1.0, -0.5])
def test_a_valid_matrix_is_left_alone_even_if_singular(correlation):
    matrix = np.where(np.eye(3), 1.0, correlation)
    found = repair_correlation(matrix)
    np.testing.assert_allclose(found.matrix, matrix, atol=1e-12)
    assert found.largest_change == found.rms_change == 0


def test_leading_factors_come_close_to_the_nearest_matrix(monkeypatch):
    taus = short_sample_taus(48, 300)
    nearest = correlation_from_taus(taus)
    monkeypatch.setattr(repair, "LARGEST_EXACT", 299)
    leading = correlation_from_taus(taus)
    assert leading.loadings.shape[1] < 100
    assert np.linalg.norm(leading.loadings, axis=1).max() <= 1 + 1e-12
    assert nearest.rms_change < leading.rms_change < 1.25 * nearest.rms_change
    assert leading.correlation.mean == pytest.approx(np.sin(np.pi / 2 * taus).mean(), abs=0.01)
