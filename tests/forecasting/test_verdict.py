import numpy as np
import pytest

from cdsim.forecasting.comparison import Standing
from cdsim.forecasting.trial import Score
from cdsim.forecasting.verdict import Verdict

# Four origins that do not overlap, whose differences have a standard error of 0.01.
NOISE = 0.01 * 3**0.5 * np.array([1, -1, 1, -1])


def verdict(rows=(0, 12, 24, 36), **models):
    """Each model is its gap to the random walk, and how many of its four bands held."""
    crps = {"walk": np.ones(4)} | {name: 1 + gap + NOISE for name, (gap, _) in models.items()}
    held = {"walk": 4} | {name: count for name, (_, count) in models.items()}
    scores = {
        name: [Score(name, "book", 12, 6, each, n < held[name], 0, 0) for n, each in enumerate(row)]
        for name, row in crps.items()
    }
    return Verdict([Standing("book", 12, np.array(rows), scores)], {12: 1.0}, "walk")


@pytest.mark.parametrize(
    ("gap", "held", "doubts"), [(0.019, 3, 0), (0.021, 3, 1), (-0.5, 2, 1), (0.021, 2, 2)]
)
def test_the_doubts_begin_at_two_errors_and_below_three_quarters(gap, held, doubts):
    assert len(list(verdict(mine=(gap, held)).doubts("mine"))) == doubts


def test_the_sentences_tell_clear_leads_from_chance():
    assert list(verdict(near=(0.01, 3), far=(0.1, 1)).sentences()) == [
        "One year ahead, walk forecast the book best, with a CRPS of 1.000. Its lead over far "
        "(0.100 ± 0.010) is beyond two standard errors. Its lead over near (0.010 ± 0.010) is "
        "within two standard errors, so it may be chance.",
        "One year ahead, the 90% band for the book held under walk (4 of 4 times) and near (3 of 4 "
        "times). It did not hold under far (1 of 4 times).",
    ]


def test_only_a_model_that_mends_the_fault_is_offered():
    (offered,) = verdict(mine=(0, 1), other=(-0.1, 4)).doubts("mine")
    (not_offered,) = verdict(mine=(0, 1), other=(-0.1, 2)).doubts("mine")
    assert "{kind: other}" in offered
    assert "{kind: other}" not in not_offered


def test_no_gap_is_called_clear_without_an_error():
    overlapping = verdict(rows=(0, 1, 2, 3), mine=(0.5, 4))
    assert "overlap too much" in next(overlapping.sentences())
    assert not list(overlapping.doubts("mine"))
