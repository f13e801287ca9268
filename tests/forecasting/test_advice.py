import pytest

from cdsim.forecasting.advice import advice
from cdsim.forecasting.diagnostics import Diagnostic
from tests.dasgeng import small

CLOSE = {
    "mean_hazard": Diagnostic(0.01, 0.0105, 0, 0),
    "cross_class_correlation": Diagnostic(0.3, 0.25, 0, 0),
    "floor_share": Diagnostic(0, 0.01, 0, 0),
    "mean_hazard_of_class_1": Diagnostic(0.001, 0.0012, 0, 0),
    "mean_hazard_of_class_2": Diagnostic(0.02, 0.02, 0, 0),
}


def warned(scope="class", level_matched=False, **models):
    found = CLOSE | {name: Diagnostic(CLOSE[name].data, x, 0, 0) for name, x in models.items()}
    return list(advice(found, small.fitted(scope)[1], level_matched))


def test_small_gaps_earn_no_warning():
    assert warned() == []


@pytest.mark.parametrize(
    ("gap", "words", "key"),
    [
        ({"mean_hazard": 0.012}, "20% above", "model.match_level"),
        ({"mean_hazard": 0.008}, "20% below", "model.match_level"),
        ({"mean_hazard_of_class_1": 0.003}, "class 1 the mean is 0.300%", "model.match_level"),
        ({"floor_share": 0.07}, "7.0%", "model.match_level"),
        ({"cross_class_correlation": -0.001}, "but 0.00 in the model", "fit.copula_scope: all"),
        ({"cross_class_correlation": 0.5, "scope": "all"}, "too heavy", "model.specification"),
    ],
)
def test_a_gap_earns_a_warning_that_names_the_key(gap, words, key):
    (message,) = warned(**gap)
    assert words in message
    assert key in message


def test_a_key_that_is_already_set_is_not_offered():
    level, floor = warned(level_matched=True, mean_hazard=0.012, floor_share=0.07)
    assert "match_level" not in level + floor


def test_the_floor_is_warned_of_even_where_the_level_is_matched():
    (message,) = warned(level_matched=True, floor_share=0.047)
    assert "4.7% of simulated hazards are held at the floor" in message
    assert "model.specification" in message


def test_another_model_is_offered_none_of_das_and_gengs_keys():
    messages = list(advice({name: Diagnostic(0.1, 0.5, 0, 0) for name in CLOSE}))
    assert len(messages) == 3
    assert "`" not in "".join(messages)
