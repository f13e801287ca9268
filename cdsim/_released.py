"""The import paths of earlier releases, forwarded to where each thing stands today.

The numerical layers' public names must keep working from wherever a release offered them. The two
tables below are the only record of that: when a module or a name moves, add a line here.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

MODULES = {
    "copulas.factors": "copulas.factor_form.factors",
    "copulas.logspace": "numerics.logspace",
    "copulas.noise": "copulas.factor_form.noise",
    "copulas.quadrature": "copulas.factor_form.quadrature",
    "dasgeng.advice": "forecasting.advice",
    "dasgeng.book": "dasgeng.paths.book",
    "dasgeng.class_means": "dasgeng.fit.class_means",
    "dasgeng.diagnostics": "forecasting.diagnostics",
    "dasgeng.estimation": "dasgeng.fit.estimation",
    "dasgeng.exceedance": "dasgeng.search.exceedance",
    "dasgeng.hamilton": "dasgeng.fit.hamilton",
    "dasgeng.hazard_model": "dasgeng.paths.hazard_model",
    "dasgeng.issuer_paths": "dasgeng.paths.issuer_paths",
    "dasgeng.issuers": "dasgeng.fit.issuers",
    "dasgeng.jump_fit": "dasgeng.fit.jump_fit",
    "dasgeng.level": "dasgeng.paths.level",
    "dasgeng.likelihood": "dasgeng.fit.likelihood",
    "dasgeng.mean_paths": "dasgeng.paths.mean_paths",
    "dasgeng.regime_chain": "dasgeng.fit.regime_chain",
    "dasgeng.regime_fit": "dasgeng.fit.regime_fit",
    "dasgeng.replications": "dasgeng.search.replications",
    "dasgeng.residual_copulas": "dasgeng.fit.residual_copulas",
    "dasgeng.roster": "dasgeng.paths.book",
    "dasgeng.shock_scores": "dasgeng.paths.shock_scores",
    "dasgeng.significance": "dasgeng.search.significance",
    "dasgeng.tabulation": "dasgeng.paths.shock_scores",
    "market.bootstrap": "market.curves.bootstrap",
    "market.cds_legs": "market.curves.cds_legs",
    "market.credit_curves": "market.curves.credit_curves",
    "market.discount": "market.curves.discount",
    "market.discount_factors": "market.curves.discount_factors",
    "market.merton": "market.curves.merton",
    "market.panel": "market.history.panel",
    "market.panel_cleaning": "market.history.panel_cleaning",
    "market.returns": "market.history.returns",
    "market.sampling": "market.history.sampling",
    "market.tenors": "market.curves.tenors",
    "market.term_structures": "market.curves.term_structures",
    "models.added_hazard": "models.intensity.added_hazard",
    "models.affine_factors": "models.intensity.affine_factors",
    "models.arrivals": "models.intensity.arrivals",
    "models.compensator": "models.intensity.compensator",
    "models.conditional": "models.abilities",
    "models.copula_buckets": "models.copula.buckets",
    "models.copula_dense": "models.copula.dense",
    "models.copula_shock": "models.copula.shock",
    "models.copula_sparse": "models.copula.sparse",
    "models.copula_tables": "models.copula.tables",
    "models.copula_tilt": "models.copula.tilt",
    "models.copula_times": "models.copula.times",
    "models.correlated_shocks": "models.intensity.correlated_shocks",
    "models.diversity": "models.copula.diversity",
    "models.hazard_inputs": "models.intensity.hazard_inputs",
    "models.jumping_hazards": "models.intensity.jumping_hazards",
    "models.lognormal_thinning": "models.intensity.lognormal_thinning",
    "models.sampler": "models.intensity.sampler",
    "models.survival_time": "models.copula.survival_time",
    "models.thresholds": "models.intensity.thresholds",
    "models.transition_matrix": "models.migration.transition_matrix",
    "pricing.basket": "pricing.instruments.basket",
    "pricing.bond": "pricing.instruments.bond",
    "pricing.bumps": "pricing.sensitivities.bumps",
    "pricing.expected_flows": "pricing.engines.expected_flows",
    "pricing.index": "pricing.instruments.index",
    "pricing.instrument": "pricing.instruments.instrument",
    "pricing.moments": "numerics.moments",
    "pricing.monte_carlo": "pricing.engines.monte_carlo",
    "pricing.monte_carlo_sensitivities": "pricing.sensitivities.monte_carlo",
    "pricing.risky_seller": "pricing.instruments.risky_seller",
    "pricing.semi_analytic": "pricing.engines.semi_analytic",
    "pricing.standard_cds": "pricing.instruments.standard_cds",
    "pricing.standard_cds_dates": "pricing.instruments.standard_cds_dates",
    "pricing.standard_cds_sensitivities": "pricing.sensitivities.standard_cds",
    "pricing.swap": "pricing.instruments.swap",
    "pricing.time_grid": "pricing.engines.time_grid",
    "pricing.tranche": "pricing.instruments.tranche",
}
"""A released module, and the one that holds its names. Both are below `cdsim`."""

NAMES: dict[str, dict[str, str]] = {
    # dasgeng
    "dasgeng.parameters": {"stationary_law": "dasgeng.parameters.stationary_distribution"},
    "dasgeng.paths.book": {
        "Roster": "dasgeng.paths.book.PanelObligors",
        "STAND_IN": "market.history.placement.PROXY",
        "book_roster": "dasgeng.paths.book.book_obligors",
    },
    "dasgeng.search": {
        "Search": "dasgeng.search.ranking.Search",
        "SearchResult": "dasgeng.search.ranking.SearchResult",
        "earlier_part": "dasgeng.search.ranking.earlier_part",
    },
    # models
    "models.intensity.arrivals": {"with_room": "models.intensity.arrivals.lengthened"},
    "models.intensity.compensator": {"decayed_span": "numerics.ornstein_uhlenbeck.decayed_span"},
    "models.das_geng": {"_advance": "models.intensity.das_geng_sampler._advance"},
    "models.copula.survival_time": {
        "HasSurvivalTimeCorrelation": "models.abilities.HasSurvivalTimeCorrelation"
    },
    "models.copula": {"CopulaModel": "models.copula.model.CopulaModel"},
    # pricing, risk and market
    "market.curves.tenors": {"tenor_years": "terms.tenor_years"},
    "pricing.engines.semi_analytic": {
        "semi_analytic_sensitivities": (
            "pricing.sensitivities.semi_analytic.semi_analytic_sensitivities"
        ),
    },
    "risk.distribution": {"Distribution": "risk.distribution.SimulatedDistribution"},
    # copulas, distributions and dependence
    "copulas.factor_form.quadrature": {
        "FactorLaw": "copulas.factor_form.quadrature.FactorDistribution"
    },
    "distributions.samples": {"is_stale": "market.history.sampling.is_stale"},
    "dependence.uniforms": {"elliptical_law": "dependence.uniforms.elliptical_copula"},
    "market.history.panel_cleaning": {
        "MAX_UNCHANGED_SHARE": "market.history.sampling.MAX_UNCHANGED_SHARE"
    },
    # numerics
    "numerics.logspace": {"log_chance": "numerics.logspace.log_probability"},
    "dasgeng.paths.shock_scores": {
        "as_table": "numerics.interpolation.linear_table",
        "look_up": "numerics.interpolation.look_up_linear",
    },
    "models.copula.tables": {
        "Table": "numerics.interpolation.CubicTable",
        "look_up": "numerics.interpolation.look_up_cubic",
        "tabulate": "numerics.interpolation.tabulate_cubic",
    },
}
"""For a module of today, the released names that it no longer defines, and where each is."""


class _Forwarder(MetaPathFinder, Loader):
    """Imports a released module as an alias of today's."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package == "cdsim" and inner in MODULES:
            return ModuleSpec(name, self)
        if package == "cdsim" and inner in NAMES:
            spec = PathFinder.find_spec(name, path)
            if spec is not None and spec.origin is not None:
                spec.loader = _WithReleasedNames(name, spec.origin)
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = MODULES[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = import_module(f"cdsim.{home}")


class _WithReleasedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_released_name, module.__name__)
        super().exec_module(module)


def _released_name(module: str, name: str) -> object:
    if (place := NAMES[module.partition(".")[2]].get(name)) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    home, _, current = place.rpartition(".")
    return getattr(import_module(f"cdsim.{home}"), current)


def install() -> None:
    """Make the released paths importable."""
    sys.meta_path.insert(0, _Forwarder())
