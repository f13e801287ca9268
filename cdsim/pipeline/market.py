"""The curves, book and model that `simulate` and `price` share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cdsim.errors import InputError, blame, some_of, warn
from cdsim.events import DefaultModel, Scenarios, Tiltable
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import DEFAULT_RECOVERY, Portfolio
from cdsim.market.recoveries import AssumedRecoveries
from cdsim.parallel import child_seed
from cdsim.pipeline.stage import StageContext
from cdsim.spec.instrument import InstrumentSpec, QuotedTerms
from cdsim.spec.market.curves import BondSpreadCurve, CdsCurve
from cdsim.spec.models.base import ModelInputs, ModelSpec
from cdsim.spec.models.das_geng import DasGengSpec


@dataclass(frozen=True)
class Market:
    """Each part is built when it is first asked for."""

    context: StageContext

    @cached_property
    def discount(self) -> DiscountCurve | None:
        """The risk-free curve, if the spec has one."""
        spec = self.context.spec
        with blame("discount"):
            return spec.discount.build(spec.valuation_date) if spec.discount else None

    @cached_property
    def curves(self) -> Mapping[str, CreditCurves]:
        """The spec's named credit curves."""
        built, discount = {}, self.discount
        for name, curve in self.context.spec.curves.items():
            with blame(f"curves.{name}"):
                built[name] = curve.build(discount, self.context.spec.valuation_date)
        return built

    @cached_property
    def portfolio(self) -> Portfolio:
        """The book. Where the model needs curves, a name without one takes its last quote."""
        spec, curves, discount = self.context.spec, self.curves, self.discount
        if spec.portfolio is None:
            book = _panel_book(self._last_quotes, self.context.table("panel"), self._assumed.panel)
        else:
            with blame("portfolio"):
                book = spec.portfolio.build(curves, discount, spec.needs_discount, self._assumed)
        if spec.panel is not None and self.model_spec.uses_curves:
            return _with_quoted_hazards(book, self._last_quotes)
        return book

    @cached_property
    def instruments(self) -> list[InstrumentSpec]:
        """The spec's instruments, each with the terms that it leaves to its curve."""
        spec, curves = self.context.spec, {}
        if any(each.needs_model for each in spec.instruments):
            pairs = zip(self.portfolio.names, self.portfolio.curve_names, strict=False)
            curves = {name: spec.curves[label] for name, label in pairs if label}
        quoted = QuotedTerms(
            self._assumed,
            {name: each.frequency for name, each in curves.items() if isinstance(each, CdsCurve)},
            frozenset(name for name, each in curves.items() if isinstance(each, BondSpreadCurve)),
        )
        return [each.following(quoted) for each in spec.instruments]

    @property
    def model_spec(self) -> ModelSpec:
        """The spec of the model in use."""
        if (model := self.context.spec.default_model) is None:
            raise InputError("this needs a `portfolio` and a `model`, or a `panel`.", "model")
        return model

    @cached_property
    def model_inputs(self) -> ModelInputs:
        """What the model is built from."""
        return ModelInputs(self.portfolio, self.context.table)

    @cached_property
    def plain_model(self) -> DefaultModel:
        """The model, without importance sampling."""
        inputs = self.model_inputs
        with blame("model"):
            return self.model_spec.build(inputs)

    @cached_property
    def model(self) -> DefaultModel:
        """The model to draw from."""
        spec = self.context.spec
        if not spec.simulation.importance_sampling:
            return self.plain_model
        model = self.plain_model
        with blame("simulation.importance_sampling"):
            if not isinstance(model, Tiltable):
                in_use = self.model_spec.describe(self.model_inputs)
                raise InputError(f"only the copula model offers it, and the model is {in_use}.")
            return model.tilted(spec.horizon, max(spec.risk.levels))

    @cached_property
    def alternatives(self) -> Mapping[str, DefaultModel]:
        """The models of `model.compare`, by label."""
        if self.context.spec.default_model is None:
            return {}
        inputs = self.model_inputs
        with blame("model"):
            return self.model_spec.alternatives(inputs)

    def checks(self) -> dict[str, pd.DataFrame]:
        """Tables about the model itself. Every stage draws them from one stream, so they agree."""
        spec, workers = self.context.spec, self.context.workers
        seed = child_seed(np.random.SeedSequence(spec.seed), "simulate", "checks")
        return dict(self.model_spec.checks(self.model_inputs, spec.horizon, seed, workers))

    def scenarios(self, horizon: float, aligned: bool = False) -> Scenarios:
        """The spec's paths up to `horizon`; with `aligned`, fit to be shared between models."""
        context = self.context
        chunk = self.plain_model.sampler(horizon, aligned=True).chunk_paths if aligned else None
        paths = context.spec.simulation.paths
        return Scenarios(horizon, paths, context.seed, context.workers, aligned, chunk)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The `curves` table: the named curves, and the book's own that have a term structure."""
        parts = [_curve_rows([name], curve) for name, curve in self.curves.items()]
        book_spec = self.context.spec.portfolio
        if book_spec and book_spec.path and len(self.portfolio.curves.nodes) > 1:
            parts.append(_curve_rows(list(self.portfolio.names), self.portfolio.curves))
        return {"curves": pd.concat(parts, ignore_index=True).dropna()} if parts else {}

    @cached_property
    def _assumed(self) -> AssumedRecoveries:
        spec, panel = self.context.spec, self.context.spec.panel
        curves = {name: curve.assumed_recovery for name, curve in spec.curves.items()}
        return AssumedRecoveries(
            {name: recovery for name, recovery in curves.items() if recovery is not None},
            panel.recovery if panel and panel.values == "cds_spread" else None,
            panel_serves_all=isinstance(spec.default_model, DasGengSpec),
        )

    @cached_property
    def _last_quotes(self) -> pd.DataFrame:
        panel = self.context.table("panel")
        return panel[panel["date"] == panel["date"].max()].set_index("issuer").sort_index()


def load_market(context: StageContext) -> Market:
    """The market of a stage's spec."""
    return Market(context)


def _panel_book(last_quotes: pd.DataFrame, panel: pd.DataFrame, assumed: float | None) -> Portfolio:
    if gone := sorted(set(panel["issuer"]) - set(last_quotes.index)):
        warn(
            f"{len(gone)} of the panel's issuers have no quote at its last date and are not in the "
            f"book: {some_of(gone, 3)}. Give a `portfolio` to choose the names yourself."
        )
    classes = tuple(f"class_{label}" for label in last_quotes["class"])
    recovery = DEFAULT_RECOVERY if assumed is None else assumed
    book = Portfolio.of(list(last_quotes.index), recovery=recovery)
    return replace(book, groups=classes, sectors=classes)


def _with_quoted_hazards(book: Portfolio, last_quotes: pd.DataFrame) -> Portfolio:
    quoted = last_quotes["hazard"].reindex(list(book.names)).to_numpy()
    hazards = np.where(np.isnan(book.curves.hazards), quoted[:, None], book.curves.hazards)
    return replace(book, curves=CreditCurves(book.curves.nodes, hazards))


def _curve_rows(names: list[str], curves: CreditCurves) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "curve": np.repeat(names, len(curves.nodes)),
            "time": np.tile(curves.nodes, len(names)),
            "survival": curves.survival(curves.nodes).ravel(),
            "hazard": curves.hazards.ravel(),
        }
    )
