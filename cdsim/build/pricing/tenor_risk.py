"""What `pricing.sensitivities.by_tenor` moves. Errors take the spec's own keys."""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Ints
from cdsim.build.market.curves import years_of_maturity
from cdsim.build.once import once
from cdsim.build.pricing.desk import Desk
from cdsim.build.pricing.quote_bumps import (
    Bumped,
    all_at_once,
    bumped_curves,
    issuer_moves,
    named_curve_moves,
)
from cdsim.errors import InputError, blame, some_of, warn
from cdsim.models.abilities import Contagious
from cdsim.pricing.sensitivities.bumps import Bumps
from cdsim.pricing.sensitivities.tenors import CurveMove, QuoteBump, TenorSensitivity
from cdsim.spec.instruments import StandardCdsSpec

_KEY = "pricing.sensitivities.by_tenor"
_QUOTED = "a `cds`, `bond_spread` or `standard_cds` curve, or tenor columns in the book's file"


@dataclass(frozen=True)
class TenorRisk:
    """The quotes on which a desk's instruments rest, each moved in turn."""

    desk: Desk
    bumps: Bumps

    @classmethod
    def of(cls, desk: Desk) -> "TenorRisk | None":
        """None unless the spec asks for it; an error if it has no quote to move."""
        wanted = desk.setup.spec.pricing.sensitivities
        if wanted is None or not wanted.by_tenor or desk.bumps is None:
            return None
        risk = cls(desk, desk.bumps)
        gaps = risk._gaps()
        if not (risk.moves or risk.of_standard_trades):
            raise InputError(" ".join(gaps or ["No quote is left to move. Remove it."]), _KEY)
        for gap in gaps:
            warn(f"Some sensitivities by tenor are missing. {gap}")
        return risk

    @once
    def moves(self) -> list[CurveMove]:
        """Those of the names that the model's instruments depend on."""
        setup, found = self.desk.setup, []
        if not len(rows := self._rows):
            return []
        book = setup.built.model.portfolio
        labels = np.array(book.curve_names or [""] * len(book))
        for name in setup.spec.curves:
            if (labels[rows] == name).any():
                users = np.flatnonzero(labels == name)
                found += named_curve_moves(book, users, setup.curves[name], self._bumped(name))
        wanted, rows = setup.spec.pricing.sensitivities, rows[labels[rows] == ""]
        by_name = wanted is not None and wanted.by_name
        rows = np.intersect1d(rows, self.bumps.rows) if by_name else rows
        with blame(_KEY):
            quotes = book, setup.book.quoted_tenors, rows, self.desk.discount, self.bumps.spread
            own = list(issuer_moves(*quotes))
        return found + (own if by_name else all_at_once(own))

    @once
    def of_standard_trades(self) -> list[TenorSensitivity]:
        """In closed form. A trade that has its own quote has that one tenor."""
        spec, size, found = self.desk.setup.spec, self.bumps.spread, []
        for terms, trade in zip(self._standard, self.desk.standard_trades, strict=True):
            if terms.curve is not None:
                bumped = self._bumped(terms.curve)
            else:
                tenor = years_of_maturity(terms.maturity, spec.valuation_date)
                bumped = [(QuoteBump("", "", tenor, size), trade.curve_at_wider_quote(size))]
            found += [trade.tenor_sensitivity(*each) for each in bumped]
        return found

    @property
    def _standard(self) -> list[StandardCdsSpec]:
        return [
            each for each in self.desk.setup.spec.instruments if isinstance(each, StandardCdsSpec)
        ]

    @once
    def _rows(self) -> Ints:
        """The names whose curves can change a price."""
        setup = self.desk.setup
        if not setup.contracts or not setup.model_spec.follows_curves:
            return np.arange(0)
        if isinstance(setup.built.model, Contagious):
            return np.arange(len(setup.portfolio))
        return np.unique(np.concatenate([each.rows for each in setup.contracts]))

    @once
    def _known(self) -> dict[str, Bumped]:
        return {}

    def _bumped(self, name: str) -> Bumped:
        spec = self.desk.setup.spec
        if name not in self._known:
            with blame(_KEY):
                market = self.desk.discount, spec.valuation_date, self.bumps.spread
                self._known[name] = bumped_curves(name, spec.curves[name], *market)
        return self._known[name]

    def _gaps(self) -> list[str]:
        """Why instruments or names have no rows."""
        setup, gaps = self.desk.setup, []
        unquoted = [
            each.id for each in self._standard if each.curve and not self._bumped(each.curve)
        ]
        if setup.contracts and not setup.model_spec.follows_curves:
            gaps.append("The model takes no default risk from curves. Set `model.match_curves`.")
        elif setup.contracts:
            book, quoted = setup.portfolio, set().union(*setup.book.quoted_tenors.values())
            for row in self._rows.tolist():
                curve = book.curve_names[row] if book.curve_names else ""
                if not (self._bumped(curve) if curve else book.names[row] in quoted):
                    unquoted.append(book.names[row])
        if unquoted:
            gaps.append(f"There are no quotes by tenor for {some_of(unquoted)}: give {_QUOTED}.")
        return gaps
