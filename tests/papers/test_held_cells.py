"""The validation of the Monte Carlo exhibits: a few cells of each, at a size that means something.

Each test holds its cells to a few percent, then puts one input wrong and must see a miss. The wrong
run may be the smaller, since a wider tolerance only makes a miss harder to get.
"""

from dataclasses import replace

import pytest

from cdsim.copulas.families import FITTABLE
from cdsim.dasgeng import published
from cdsim.dasgeng.paths.mean_paths import simulate_means
from cdsim.papers import li
from cdsim.papers.das_geng import copula_draws, recovery
from cdsim.papers.duffie_singleton import jumps, lognormal
from cdsim.papers.mashal_naldi_zeevi import credit
from cdsim.papers.verdict import Verdict
from tests.papers.holding import Mutated, assert_held, assert_missed, averaged, named

LEVELS = ("50%", "75%", "95%", "99%")
FAMILIES = ("normal", "student_t")


def test_li_figure_4(workshop):
    def cells(shop):
        figure = li.figure_4(shop, li.simulate_pair(shop))
        return named(figure, "horizon 3", "horizon 5", "horizon 10")

    assert_held(cells(workshop(effort=0.3)))
    assert_missed(cells(workshop(Mutated, effort=0.1, fault={"model.copula.correlation": 0.115})))


def test_li_figure_6(workshop):
    def cells(shop):
        return list(li.simulated_first_to_default(shop))

    assert_held(cells(workshop(effort=0.2)), 0.04)
    assert_missed(cells(workshop(Mutated, effort=0.05, fault={"portfolio.groups.0.hazard": 0.11})))


def over_the_years(table, levels):
    """Each level's mean over the years, as the paper's own error in one year is too large.

    Different years' losses share only the common factor, so they are all but independent.
    """
    return [averaged([x for x in table.judged if x.quantity.endswith(at)], at) for at in levels]


def hazards_times(factor):
    return {"portfolio.groups.0.hazard": 5e-4 * factor, "portfolio.groups.1.hazard": 5e-3 * factor}


def test_duffie_and_singleton_tables_1_and_2(workshop):
    def losses(run):
        return over_the_years(lognormal.table_1(run), LEVELS)

    def defaults(run):
        # The 95% count of later years lies on the edge between 3 and 4, so its error is large.
        table = lognormal.table_2(run)
        return named(table, "year 0, 95%") + over_the_years(table, ["99%"])

    def wrong(factor):
        return lognormal.base_case(workshop(Mutated, effort=0.025, fault=hazards_times(factor)), 1)

    run = lognormal.base_case(workshop(effort=0.1), 1)
    assert_held(losses(run), 0.035)
    assert_held(defaults(run), 0.04)
    assert_missed(losses(wrong(1.1)))
    assert_missed(defaults(wrong(1.2)))


@pytest.mark.parametrize("step", [0.5, 0.25])
def test_duffie_and_singleton_table_3(workshop, step):
    def cells(shop):
        return over_the_years(
            lognormal.table_3({step: lognormal.base_case(shop, step)}), LEVELS[1:]
        )

    assert_held(cells(workshop(effort=0.075)))
    assert_missed(cells(workshop(Mutated, effort=0.0125, fault=hazards_times(1.1))))


def test_duffie_and_singleton_figure_3(workshop):
    def cells(shop):
        strips = ("low risk, maturity 10", "high risk, maturity 1", "high risk, maturity 10")
        return named(jumps.figure_3(shop), *(f"{strip} (bp)" for strip in strips))

    assert_held(cells(workshop(effort=0.05)), 0.03)
    assert_missed(cells(workshop(Mutated, effort=0.02, fault={"model.mean_reversion": 0.55})))


def test_duffie_and_singleton_figures_5_and_6(workshop):
    means = [f"expected defaults in 10 years, {case}" for case in jumps.COMMON_RATES]
    held = ["probability of 1 or more, zero correlation", *means]
    counts, windows = jumps.figures_5_and_6(workshop(effort=0.04))
    assert_held(named(counts, *held), 0.03)
    assert windows.verdict is Verdict.CONSISTENT
    # Figure 6 checks only that correlation makes clusters likelier, so its fault is to have none.
    fault = {"model.jump_rate": 0.0022, "model.common_rate": 0}
    counts, windows = jumps.figures_5_and_6(workshop(Mutated, effort=0.01, fault=fault))
    assert_missed(named(counts, *held))
    assert windows.verdict is Verdict.MISSED


def test_mashal_naldi_and_zeevi_table_7(workshop):
    def cells(shop):
        tranches = (f"{tranche}, {family}" for tranche in ("0-5%", "5-10%") for family in FAMILIES)
        return named(credit.table_7(shop), *(f"{each}, paid at year end" for each in tranches))

    assert_held(cells(workshop()), 0.03)
    assert_missed(cells(workshop(Mutated, fault={"model.copula.correlation": 0.22})))


def test_mashal_naldi_and_zeevi_table_8(workshop):
    def cells(shop):
        return named(credit.table_8(shop), *(f"ES, 5-10%, {family}" for family in FAMILIES))

    assert_held(cells(workshop(effort=0.15)))
    assert_missed(cells(workshop(Mutated, effort=0.05, fault={"model.copula.correlation": 0.23})))


@pytest.mark.parametrize("case", ["normal", "t(10)"])
def test_mashal_naldi_and_zeevi_figure_4(workshop, case):
    assert_held([credit.pair_cell(workshop(effort=0.25), case, 0.6)], 0.04)
    wrong = workshop(Mutated, effort=0.1, fault={"model.copula.correlation": 0.66})
    assert_missed([credit.pair_cell(wrong, case, 0.6)])


def test_das_and_geng_figures_2_to_5(workshop, monkeypatch):
    def cells(shop):
        taus, *counts = copula_draws.exhibits(shop)
        cases = (f"t(5), correlation {correlation}: Kendall's tau" for correlation in (0.5, -0.5))
        return [named(taus, *cases), *(figure.judged for figure in counts)]

    for figure in cells(workshop(effort=0.25)):
        assert_held(figure)

    def weakened(sample):
        """One draw in five loses its dependence, and the margins stay right."""

        def wrong(copula, rng, count):
            draws = sample(copula, rng, count)
            draws[::5, 0] = rng.random(len(draws[::5]))
            return draws

        return wrong

    for name in (*FAMILIES, "gumbel", "clayton"):
        family = type(FITTABLE[name].from_tau(2, 0.5, 6))
        monkeypatch.setattr(family, "sample", weakened(family.sample))
    for figure in cells(workshop(effort=0.05)):
        assert_missed(figure)


def draw_with_higher(parameter, monkeypatch):
    """Make the recovery's series come from a process whose `parameter` is 10% too high."""

    def wrong(process, *arguments, **options):
        higher = replace(process, **{parameter: 1.1 * getattr(process, parameter)})
        return simulate_means(higher, *arguments, **options)

    monkeypatch.setattr(recovery, "simulate_means", wrong)


def test_das_and_geng_table_5_recovery(monkeypatch):
    """A joint region has no tolerance to bound, so only the miss shows how tight it is."""
    assert recovery.table_5(2400).verdict is Verdict.REPRODUCED
    draw_with_higher("sigma", monkeypatch)
    ratios = recovery.table_5(2400).judged
    assert sum(cell.ours > cell.rule.high for cell in ratios) > len(published.RATINGS) / 2


def test_das_and_geng_tables_6_and_7_recovery(monkeypatch):
    def cells(steps):
        chain, classes = recovery.tables_6_and_7(steps)
        sigmas = [cell for cell in classes.judged if "sigma" in cell.quantity]
        levels = (f"class {label}, theta {regime}" for label in "456" for regime in ("low", "high"))
        drifts = named(classes, *levels, "class 6, kappa low")
        # The paper fixes the levels at averages, which biases the high regime by 1% to 3%.
        return named(chain, "sigma low", "alpha low"), sigmas, drifts

    for held in cells(48_000):
        assert_held(held)
    draw_with_higher("sigma", monkeypatch)
    chain, sigmas, _ = cells(6000)
    assert_missed(chain)
    assert_missed(sigmas)
    draw_with_higher("kappa", monkeypatch)
    assert_missed(cells(24_000)[-1])
