"""One copula of every family at any size, each with Kendall's tau as given."""

from functools import partial

from cdsim.copulas.double_t import DoubleTCopula
from cdsim.copulas.families import FITTABLE
from cdsim.copulas.marshall_olkin import MarshallOlkinCopula
from cdsim.copulas.mixture import MixtureCopula

FROM_TAU = {name: partial(family.from_tau, dof=4.0) for name, family in FITTABLE.items()} | {
    "double_t": partial(DoubleTCopula.from_tau, dof=5.0, factor_dof=4.0),
    "mixture": MixtureCopula.from_tau,
    "marshall_olkin": MarshallOlkinCopula.from_tau,
    "survival_marshall_olkin": partial(MarshallOlkinCopula.from_tau, survival=True),
}
WITH_DENSITY = list(FITTABLE)
ONE_FACTOR = [*FITTABLE, "double_t"]
