"""The four papers, and the functions that make their exhibits."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from cdsim.papers import li
from cdsim.papers.das_geng import contents
from cdsim.papers.duffie_singleton import jumps, lognormal, sample_paths
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.mashal_naldi_zeevi import credit, returns
from cdsim.papers.workshop import Workshop


@dataclass(frozen=True)
class Paper:
    """A citation, and the parts that make its tables and figures."""

    citation: str
    parts: tuple[Callable[[Workshop], Iterable[Exhibit]], ...]

    def exhibits(self, workshop: Workshop) -> Iterator[Exhibit]:
        """Each as soon as it is made."""
        for part in self.parts:
            yield from part(workshop)


PAPERS = {
    "das-geng": Paper(
        "Das and Geng (2003), Simulating Correlated Default Processes Using Copulas",
        (contents.exhibits,),
    ),
    "duffie-singleton": Paper(
        "Duffie and Singleton (1999), Simulating Correlated Defaults",
        (lognormal.exhibits, jumps.exhibits, sample_paths.exhibits),
    ),
    "mashal-naldi-zeevi": Paper(
        "Mashal, Naldi and Zeevi (2003), Extreme Events and Multi-Name Credit Derivatives",
        (returns.exhibits, credit.exhibits),
    ),
    "li": Paper("Li (2000), On Default Correlation: A Copula Function Approach", (li.exhibits,)),
}


def in_order(exhibits: Iterable[Exhibit]) -> list[Exhibit]:
    """Tables before figures, each by its number."""

    def place(exhibit: Exhibit) -> tuple[bool, int]:
        kind, number, *_ = exhibit.label.split()
        return kind != "Table", int(number)

    return sorted(exhibits, key=place)
