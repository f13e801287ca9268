"""What holds for the intensity, contagion and migration models alike."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.abilities import Correlated
from tests.build.models.examples import (
    ADAPTER,
    BY_COMPENSATOR,
    MODELS,
    ON_CURVES,
    build,
    groups_for,
)
from tests.models.frequencies import (
    assert_frequency,
    assert_same_law,
    assert_survival,
    draw_times,
)

CLAYTON = {"thresholds": {"family": "clayton", "theta": 2}}
WITH_A_START = ["jump_intensity", "lognormal_intensity", "affine"]


def example(label, **keys):
    return build(MODELS[label] | keys, groups_for(label))


def numbers_in(node, path=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from numbers_in(node[key], (*path, key))
    elif not isinstance(node, str):
        yield path


@pytest.mark.parametrize("label", MODELS)
def test_every_number_of_a_spec_changes_the_defaults(label):
    before = draw_times(example(label), 3.0, 300)
    for *parents, key in numbers_in(MODELS[label]):
        changed = node = copy.deepcopy(MODELS[label])
        for parent in parents:
            node = node[parent]
        node[key] += 1 if isinstance(node[key], int) else -0.1 * node[key]
        after = draw_times(build(changed, groups_for(label)), 3.0, 300)
        assert not np.array_equal(before, after), (parents, key)


@pytest.mark.parametrize("label", MODELS)
def test_a_spec_survives_being_written_and_its_sampler_being_sent(label):
    spec = ADAPTER.validate_python(MODELS[label])
    assert ADAPTER.validate_python(spec.model_dump(mode="json", exclude_none=True)) == spec
    sampler, buffers = example(label).sampler(3.0), []
    sent = pickle.dumps(sampler, protocol=5, buffer_callback=buffers.append)
    read_only = pickle.loads(sent, buffers=[bytes(buffer.raw()) for buffer in buffers])
    first, second = (each.draw(np.random.default_rng(1), 200) for each in (sampler, read_only))
    assert len(first.time) and np.array_equal(first.time, second.time)


@pytest.mark.parametrize("label", ON_CURVES)
def test_aligned_paths_barely_move_when_a_hazard_is_bumped(label):
    before, after = (
        draw_times(build(MODELS[label], groups_for(label, hazard)), 5.0, 4000, True, 1024)
        for hazard in (0.05, 0.0501)
    )
    moved = np.abs(np.minimum(before, 5.0) - np.minimum(after, 5.0))
    assert moved.any() and np.mean(moved > 0.05) < 0.005


@pytest.mark.parametrize("label", BY_COMPENSATOR)
def test_independent_thresholds_by_a_copula_leave_the_law_as_it_is(label):
    tied = example(label, thresholds={"family": "normal", "correlation": 0})
    assert_same_law(draw_times(example(label), 5.0, 20_000), draw_times(tied, 5.0, 30_000), [1, 5])


@pytest.mark.parametrize(
    ("label", "still"),
    [
        ("common_shock", {"shocks": [{"rate": 0, "hit_probability": 1}]}),
        ("jump_intensity", {"jump_mean": 0}),
        ("lognormal_intensity", {"volatility": 0}),
        ("affine", {"factors": [], "own": {"mean_reversion": 1, "volatility": 0}}),
        ("forward_hazard", {"volatility": 0}),
        ("davis_lo", {"enhancement": 1}),
        ("static_davis_lo", {"infection_probability": 0}),
        ("jarrow_yu", {"links": [{"primary": "A", "secondary": "B", "increase": 0}]}),
    ],
)
def test_with_still_intensities_the_thresholds_copula_is_that_of_the_default_times(label, still):
    times = draw_times(example(label, **still, **CLAYTON), 5.0, 20_000)
    chance = -np.expm1(-0.05 * np.array([1.0, 5.0]))
    assert_frequency((times[:, 0] <= 1) & (times[:, 1] <= 5), ((chance**-2).sum() - 1) ** -0.5)


@pytest.mark.parametrize("label", ["common_shock", "jump_intensity", "affine"])
def test_a_thresholds_copula_leaves_each_names_closed_form(label):
    model = example(label, **CLAYTON)
    assert_survival(draw_times(model, 5.0, 30_000), [1, 5], model.survival([1, 5]))


@pytest.mark.parametrize("label", [*WITH_A_START, "common_shock", "forward_hazard"])
def test_thinning_scales_the_chance_of_an_early_default(label):
    start = {"initial_hazard": 0.3} if label in WITH_A_START else {}
    model = build(MODELS[label], groups_for(label, 0.2, **start))
    whole, quarter = (draw_times(each, 0.25, 100_000) for each in (model, model.thinned(0.25)))
    # So soon, intensities have barely moved: survival is all but the fourth root.
    expected = 1 - np.isinf(whole).mean(axis=0) ** 0.25
    error = np.sqrt(expected * 1.25 / len(whole))
    assert (np.abs(np.isfinite(quarter).mean(axis=0) - expected) < 4.5 * error).all()


@pytest.mark.parametrize("label", ["jump_intensity", "affine"])
def test_slight_thinning_leaves_the_mean_intensity(label):
    reversion = np.array([0.8, 0.4, 0.4]) if label == "jump_intensity" else 0.5
    from_jumps = 0.06 * (5 + np.expm1(-5 * reversion) / reversion) / reversion
    factor = 0.1 - 0.02 * np.expm1(-2.5) / 0.5 + from_jumps
    mean = 0.25 + from_jumps + (label == "affine") * np.array([0.8, 0.4, 0.4]) * factor
    assert -np.log(example(label).thinned(1e-6).survival(5.0)) == pytest.approx(
        1e-6 * mean, rel=1e-4
    )


@pytest.mark.parametrize("label", MODELS)
def test_a_starting_hazard_is_honoured_or_refused(label):
    groups = groups_for(label, initial_hazard=1.0)
    if label in WITH_A_START:
        early = np.isfinite(draw_times(build(MODELS[label], groups), 0.01, 50_000))
        assert_frequency(early[:, 0], 0.01)
    else:
        with pytest.raises(InputError, match="initial_hazard for 'A'"):
            build(MODELS[label], groups)


@pytest.mark.parametrize("label", ON_CURVES)
def test_a_term_structure_is_honoured_and_a_missing_curve_refused(label):
    model = example(label)
    late = CreditCurves(np.array([1.3, 2.0]), np.tile([0.0, 2.0], (3, 1)))
    times = draw_times(replace(model, portfolio=replace(model.portfolio, curves=late)), 5.0, 2000)
    assert np.mean(times < 1.3) < 0.2 and np.mean(times < 4) > 0.97
    with pytest.raises(InputError, match="needs a credit curve"):
        build(MODELS[label], groups_for(label, hazard=None))


@pytest.mark.parametrize("hazard", [0.0, 1e-300, 50.0])
@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("label", ON_CURVES)
def test_extreme_hazards_give_sound_times(label, aligned, hazard):
    times = draw_times(build(MODELS[label], groups_for(label, hazard)), 20.0, 50, aligned)
    if hazard > 1:
        assert times.max() < 0.5
    elif label not in ("common_shock", "jump_intensity", "affine"):
        assert np.isinf(times).all()


@pytest.mark.parametrize("label", ["lognormal_intensity", "forward_hazard", "first_passage"])
def test_the_correlation_of_shocks_can_be_bumped(label):
    model, direct = example(label), example(label, correlation=0.9)
    assert isinstance(model, Correlated) and model.dependence == MODELS[label]["correlation"]
    for bumped in (model.with_dependence(0.9), model.with_correlation(0.9)):
        assert np.array_equal(draw_times(bumped, 5.0, 100), draw_times(direct, 5.0, 100))


@pytest.mark.parametrize(
    ("label", "keys", "message"),
    [
        ("common_shock", {"shocks": [{"rate": 1, "hit_probability": 1, "step": 1}]}, "no effect"),
        ("jump_intensity", {"hit_probability": None}, "common_rate needs hit_probability"),
        ("affine", {"factors": [], "own": None}, "give factors, own, or both"),
        ("affine", {"own": {"mean_reversion": 1, "volatility": 0, "jump_rate": 1}}, "jump_mean"),
        ("first_passage", {"drift": 0.1}, "drift has no effect"),
        ("davis_lo", {"infection_probability": 0.1}, "only one of"),
        ("static_davis_lo", {"mean_duration": 1}, "mean_duration needs enhancement"),
        ("davis_lo", {"enhancement": {"default": 0.5}}, "greater than or equal to 1"),
        ("rating_migration", CLAYTON, "Extra inputs"),
    ],
)
def test_keys_that_would_be_ignored_or_are_incomplete_are_refused(label, keys, message):
    with pytest.raises(ValidationError, match=message):
        example(label, **keys)


@pytest.mark.parametrize(
    ("label", "keys", "key"),
    [
        (
            "common_shock",
            {"shocks": [{"rate": 1, "hit_probability": {"A": 1}}]},
            "shocks.0.hit_probability",
        ),
        ("affine", {"own": {"mean_reversion": 1, "volatility": {"C": 1}}}, "own.volatility"),
        ("jump_intensity", {"jump_rate": 0.01}, "jump_rate"),
        ("lognormal_intensity", {"correlation": -0.9}, "correlation"),
        (
            "jarrow_yu",
            {"links": [{"primary": "A", "secondary": "b", "increase": 1}]},
            "links.0.secondary",
        ),
    ],
)
def test_an_error_names_its_key(label, keys, key):
    with pytest.raises(InputError) as error:
        example(label, **keys)
    assert error.value.key == key


def test_a_model_with_too_many_events_for_memory_is_refused():
    groups = [{"id": "A", "count": 5000, "hazard": 0.01}]
    with pytest.raises(InputError, match="would hold about"):
        build(MODELS["jump_intensity"] | {"jump_rate": 100}, groups).sampler(100.0)
