"""What `cdsim check` can tell of a book's model and instruments before anything is fitted."""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from cdsim.dasgeng.specification import Specification
from cdsim.errors import InputError, blame, some_of, suggestion, warn
from cdsim.models.conditional import ConditionallyIndependent, Correlated
from cdsim.pipeline.market import Market
from cdsim.pricing.implied_correlation import CorrelationSolver
from cdsim.spec.contracts import ContractSpec, TrancheSpec
from cdsim.spec.instrument import ClosedFormSpec
from cdsim.spec.models.copula import CopulaModelSpec
from cdsim.spec.models.copulas import FamilySpec
from cdsim.spec.models.correlation import LoadingsSpec, MatrixSpec, SectorsSpec
from cdsim.spec.models.das_geng import DasGengSpec, NamedSpecification
from cdsim.spec.models.rating_migration import TransitionMatrixSpec
from cdsim.spec.section import Section


def check_names(market: Market) -> None:
    """Build each instrument, and find each name that `risk` and `pricing` ask for."""
    spec, curves, discount = market.context.spec, market.curves, market.discount
    book = market.portfolio if spec.default_model else None
    for index, each in enumerate(market.instruments):
        with blame(f"instruments.{index}"):
            if isinstance(each, ContractSpec) and book:
                each.build(book)
            if isinstance(each, ClosedFormSpec) and discount:
                each.price(discount, spec.valuation_date, curves)
    with blame("risk.pairs"):
        for name in (name for pair in spec.risk.pairs for name in pair):
            market.portfolio.position(name)
    if (wanted := spec.pricing.sensitivities) and wanted.names:
        with blame("pricing.sensitivities.names"):
            market.portfolio.positions(wanted.names)


def check_model(market: Market, fitted: Mapping[str, int]) -> None:
    """Build the model, or those parts of it that need no fit.

    `fitted` has the names that will be fitted, each with the group that will share its copula.
    """
    spec, model = market.context.spec, market.model_spec
    is_semi_analytic = spec.pricing.engine == "semi_analytic"
    if not isinstance(model, CopulaModelSpec):
        if spec.simulation.importance_sampling:
            raise InputError("only the copula model offers it.", "simulation.importance_sampling")
        if is_semi_analytic:
            raise InputError("semi_analytic needs a copula. Use monte_carlo.", "pricing.engine")
    quoted = any(isinstance(each, TrancheSpec) and each.quote for each in spec.instruments)
    if quoted and not isinstance(model, CopulaModelSpec):
        raise InputError("Implied correlation needs a copula. Remove the quotes.", "model")
    if model.needs() is not None:
        for key, part in _parts(model, "model"):
            with blame(key):
                _check_part(part, market, fitted)
        return
    built = market.model
    for horizon in {spec.horizon, *(each.horizon for each in spec.instruments if each.horizon)}:
        market.plain_model.sampler(horizon)
    if quoted and market.discount:
        with blame("model"):
            CorrelationSolver(market.plain_model, market.discount)
            cast(Correlated, market.plain_model).with_correlation(0.5)
    if is_semi_analytic and isinstance(built, ConditionallyIndependent):
        for each in spec.instruments:
            if isinstance(each, ContractSpec):
                rows = each.build(market.portfolio).rows
                with blame("pricing.engine"):
                    built.conditional_defaults(np.full(len(rows), 0.5), rows)


def _parts(section: Section, key: str) -> Iterator[tuple[str, Section]]:
    yield key, section
    for name, value in section:
        if isinstance(value, Section):
            yield from _parts(value, f"{key}.{name}")


def _check_part(part: Section, market: Market, fitted: Mapping[str, int]) -> None:
    match part:
        case TransitionMatrixSpec():
            part.build()
        case MatrixSpec() | LoadingsSpec() | SectorsSpec():
            part.build(market.portfolio)
        case FamilySpec() if part.needs() is None:
            part.build(market.model_inputs)
        # A `dof` alone can be fitted to other names, unless each class has its own.
        case FamilySpec() if ("correlation", "fitted") in part or len(set(fitted.values())) > 1:
            _require_one_fitted_group(market.portfolio.names, fitted)
        case DasGengSpec():
            _require_searched_copulas(part, market.context.spec.search.copulas)
            if absent := [name for name in market.portfolio.names if name not in fitted]:
                warn(
                    f"The panel has no usable history for {some_of(absent)} of the book. Each "
                    "would take the typical parameters of its class."
                )


def _require_one_fitted_group(names: tuple[str, ...], fitted: Mapping[str, int]) -> None:
    if absent := [name for name in names if name not in fitted]:
        raise InputError(
            f"there is no history to fit for {some_of(absent)}.{suggestion(absent[0], fitted)} "
            "Every name of the portfolio must be among the fitted names."
        )
    if len({fitted[name] for name in names}) > 1:
        raise InputError(
            "the panel's copulas are fitted class by class, and the book has several classes. "
            "Set `fit.copula_scope: all`."
        )


def _require_searched_copulas(model: DasGengSpec, searched: tuple[str, ...]) -> None:
    others = model.compare if isinstance(model.compare, tuple) else ()
    for key, choice in [("specification", model.specification), *(("compare", c) for c in others)]:
        if isinstance(choice, str) and "/" not in choice:  # The search makes this choice.
            continue
        named = (
            choice if isinstance(choice, NamedSpecification) else Specification.from_label(choice)
        )
        if named.copula not in searched:
            raise InputError(f"{named.copula} is not fitted. Add it to `search.copulas`.", key)
