"""The search over specifications (section 5.4): simulate each, and rank them by q."""

from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.paths.hazard_model import Start
from cdsim.dasgeng.search.exceedance import FEWEST_DATES, Exceedance
from cdsim.dasgeng.search.replications import Replicator
from cdsim.dasgeng.search.significance import Scores, score
from cdsim.dasgeng.specification import Candidates, Specification
from cdsim.errors import InputError, warn
from cdsim.market.history.panel import Panel
from cdsim.numerics.missing import mean_of_defined
from cdsim.parallel import SERIAL, Workers


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`data` is (classes, cells), and `replicated` (specifications, replications, classes, cells).

    Both are NaN where a cell is undefined. `cells` marks those that count in q.
    """

    specifications: tuple[Specification, ...]
    classes: Ints
    data: Floats
    replicated: Floats
    cells: Bools
    scores: Scores

    @property
    def curves(self) -> Floats:
        """Each specification's mean over replications."""
        return mean_of_defined(self.replicated, axis=1)

    def band(self, probability: float) -> Floats:
        """That quantile over replications, shaped like `curves`."""
        # As `np.nanquantile`, which takes a slow step for each cell.
        ordered = np.sort(self.replicated, axis=1)
        place = probability * (np.isfinite(ordered).sum(axis=1, keepdims=True) - 1)
        below, above = (
            np.take_along_axis(ordered, whole(place).astype(np.int64), axis=1)
            for whole in (np.floor, np.ceil)
        )
        return np.asarray(below + place % 1 * (above - below))[:, 0]

    def lowest_q(self, copula: str | None = None) -> Specification:
        """The winner, of all or of one copula family."""
        ranked = (self.specifications[int(row)] for row in self.scores.order)
        return next(each for each in ranked if copula in (None, each.copula))


@dataclass(frozen=True)
class Search:
    """Ranks specifications by how closely they reproduce the data's exceedance correlations.

    Each simulates `replications` panels with the data's dates and gaps, on common random numbers,
    and `score` compares their mean curves with the data's. The defaults are the paper's: 56
    specifications, 100 replications.
    """

    candidates: Candidates = field(default_factory=Candidates)
    exceedance: Exceedance = field(default_factory=Exceedance)
    replications: int = 100

    def in_sample(
        self,
        fit: PanelFit,
        copulas: ResidualCopulas,
        seed: np.random.SeedSequence,
        workers: Workers = SERIAL,
    ) -> SearchResult:
        """Against the panel that was fitted, on paths from its sample means."""
        return self._against(fit.panel.hazard, Start.mean(fit), fit, copulas, seed, workers)

    def out_of_sample(
        self,
        whole: Panel,
        fit: PanelFit,
        copulas: ResidualCopulas,
        seed: np.random.SeedSequence,
        workers: Workers = SERIAL,
    ) -> SearchResult:
        """Against the dates of `whole` that follow those fitted, on paths from where they ended."""
        place = {name: column for column, name in enumerate(whole.issuers)}
        last_fitted = np.searchsorted(whole.dates, fit.panel.dates[-1])
        later = whole.hazard[last_fitted:, [place[name] for name in fit.panel.issuers]]
        return self._against(later, Start.last(fit), fit, copulas, seed, workers)

    def _against(
        self,
        hazard: Floats,
        start: Start,
        fit: PanelFit,
        copulas: ResidualCopulas,
        seed: np.random.SeedSequence,
        workers: Workers,
    ) -> SearchResult:
        data = self.exceedance.curves(hazard, fit.panel.classes)
        if np.isnan(data).all():
            raise InputError(
                "the dates to be scored have no exceedance correlation, which "
                f"needs two issuers of one class quoted on {FEWEST_DATES} dates of a cell. "
                "Score more dates, or use fewer classes."
            )
        replicator = Replicator.of(
            fit, copulas, self.candidates, self.exceedance, start, hazard, workers
        )
        replicated = replicator.curves(self.replications, seed, workers)
        cells = _shared_cells(data, replicated)
        scores = score(data[cells], replicated[:, :, cells])
        labels = fit.panel.class_labels
        return SearchResult(self.candidates.specifications, labels, data, replicated, cells, scores)


def _shared_cells(data: Floats, replicated: Floats) -> Bools:
    """The cells defined in the data, but for any that some specification all but never fills."""
    wanted = np.isfinite(data)
    cells = wanted & (np.isfinite(replicated).sum(axis=1) >= 2).all(axis=0)
    if not cells.any():
        raise InputError(
            "too few simulated panels have any of the data's exceedance cells to compute q. "
            "Raise search.replications, or use more dates."
        )
    if lost := wanted.sum() - cells.sum():
        warn(
            f"q leaves out {lost} of the data's {wanted.sum()} exceedance cells, which fewer than "
            "two simulated panels of some specification fill. Raise search.replications."
        )
    return np.asarray(cells)


def earlier_part(panel: Panel, holdout: float, min_observations: int) -> Panel:
    """The panel without the last `holdout` of its dates, and without issuers left too short.

    The classes and exclusions stay those of all dates. `PanelHistory.as_of` decides them afresh.
    """
    dates = round(len(panel.dates) * (1 - holdout))
    kept = np.isfinite(panel.hazard[:dates]).sum(axis=0) >= min_observations
    if not kept.any():
        raise InputError(
            f"{holdout:g} leaves {dates} of the {len(panel.dates)} dates to fit on, and no issuer "
            f"has {min_observations} quotes on them. Hold out less, or lower fit.min_observations."
        )
    return replace(
        panel,
        dates=panel.dates[:dates],
        issuers=tuple(compress(panel.issuers, kept)),
        classes=panel.classes[kept],
        hazard=np.ascontiguousarray(panel.hazard[:dates, kept]),
    )
