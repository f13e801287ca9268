"""One table or figure of a paper, as we reproduce it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from cdsim.papers.verdict import Basis, Cell, Judgement, Unjudged, Verdict, errors_allowed


@dataclass(frozen=True)
class Exhibit:
    """`label` is the paper's, such as `Table 1`, and `sample` names the data behind our numbers.

    `standing` is the verdict of the whole where its cells cannot settle it. A miss overrules it.
    """

    label: str
    title: str
    cells: Sequence[Cell] = ()
    note: str = ""
    picture: Path | None = None
    standing: Verdict | None = None
    sample: str = ""

    @cached_property
    def judged(self) -> list[Cell]:
        """The cells that can be missed."""
        return [cell for cell in self.cells if not isinstance(cell.rule, Unjudged)]

    @cached_property
    def judgements(self) -> list[Judgement]:
        """Each cell's."""
        errors = errors_allowed(len(self.judged))
        return [cell.rule.judge(cell, errors) for cell in self.cells]

    @property
    def verdict(self) -> Verdict:
        """An unchecked figure is only drawn, and only published numbers are reproduced."""
        found = {each.verdict for each in self.judgements} - {Verdict.NO_VERDICT}
        if self.standing and Verdict.MISSED not in found:
            return self.standing
        unchecked = Verdict.DRAWN if self.picture else Verdict.NO_VERDICT
        verdict = next((verdict for verdict in Verdict if verdict in found), unchecked)
        is_published = any(cell.reference.basis is Basis.PUBLISHED for cell in self.judged)
        return Verdict.CONSISTENT if verdict is Verdict.REPRODUCED and not is_published else verdict


def file_stem(label: str) -> str:
    """Such as `table-5-recovery`."""
    return "-".join(label.lower().replace(",", "").split())
