"""What the spec of every default model says of itself."""

from typing import TYPE_CHECKING, Any, Literal, Self

from cdsim.spec.models.copulas import EllipticalSpec, FamilySpec, InnerCopulaSpec
from cdsim.spec.section import Flag, Section


class ModelSpec(Section):
    """A default model."""

    if TYPE_CHECKING:
        kind: str

    match_curves: Flag = False
    """Adjusts the model so that it reprices each obligor's market curve. That is its curve in the
    book, or else its last quote in the panel, held flat."""
    lgd: Literal["frye_jacobs"] | None = None
    """Makes LGD rise with the default rate, while the expected loss stays the same. It is only for
    `copula` and `rating_migration`."""

    @property
    def follows_curves(self) -> bool:
        """Whether the names' credit curves move its defaults, by its own nature or by matching."""
        return self.uses_curves or self.match_curves

    @property
    def uses_curves(self) -> bool:
        """Whether the model reads the names' credit curves, which a panel can then supply."""
        return True

    @property
    def real_world_source(self) -> str | None:
        """An input of its own whose default probabilities are real-world ones, if it has one."""
        return None

    def needs(self) -> set[str]:
        """The fitting stages whose tables the model reads."""
        parts = (value for _, value in self)
        fitted = (
            part.is_fitted if isinstance(part, FamilySpec) else part == "fitted" for part in parts
        )
        return {"fit-copula"} if any(fitted) else set()

    def without_correlation(self, word: str) -> Self:
        """The spec with 0 for each correlation of normal variables that is given as `word`."""
        update: dict[str, Any] = {}
        for key, part in self:
            if key == "correlation" and part == word:
                update[key] = 0.0
            elif isinstance(part, EllipticalSpec) and part.correlation == word:
                dof = {"dof": "fitted"} if dict(part).get("dof", 0) is None else {}
                update[key] = part.model_copy(update={"correlation": 0.0} | dof)
        return self.model_copy(update=update)


class PanelModelSpec(ModelSpec):
    """A model of the hazards in a panel, which is fitted to that panel."""

    thresholds: InnerCopulaSpec | None = None
    """A copula on the default thresholds; without one, defaults are independent given hazards."""

    @property
    def uses_curves(self) -> bool:
        return False

    @property
    def dependence_remedies(self) -> str:
        """What a user can do if defaults come out all but independent."""
        return (
            "A copula in `model.thresholds` ties defaults directly. In a book of few names or "
            "small probabilities, moving hazards add little to the tail."
        )

    @property
    def factor_names(self) -> tuple[str, ...]:
        """The factors that the fitted model will have, so that `check` can know them."""
        return ()

    @property
    def search_rule(self) -> str | None:
        """The rule by which `evaluate-q` chooses what is fitted, if it does."""
        return None

    def needs(self) -> set[str]:
        return {"fit-model"} | super().needs()
