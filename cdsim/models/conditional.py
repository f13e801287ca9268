"""The abilities that the semi-analytic engine asks for; see `abilities`."""

from cdsim.models.abilities import ConditionalDefaults, ConditionallyIndependent, Correlated

__all__ = ["ConditionalDefaults", "ConditionallyIndependent", "Correlated"]
