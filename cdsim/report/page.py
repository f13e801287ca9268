"""The report: one HTML file that needs nothing else. The answer comes first, then the evidence."""

import base64
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from cdsim._text import harmless
from cdsim.errors import InputError
from cdsim.report.shown import HeatMap, Shown
from cdsim.report.topics import TOPICS, Topic
from cdsim.report.view import View, unrepeated
from cdsim.store.run_folder import MANIFEST, RunFolder


@dataclass(frozen=True)
class Chapter:
    """What the run has on a topic. With no figure, view or map, it is left out."""

    topic: Topic
    notes: Sequence[str]
    figures: Sequence[str]
    views: Sequence[View]
    maps: Sequence[HeatMap]


def write_report(run: RunFolder, output: Path) -> None:
    """Draw the figures afresh and write the report to `output`, outside any run folder."""
    from cdsim.report.figures import draw_figures

    if (output.resolve().parent / MANIFEST).exists():
        raise InputError(
            f"{output} is in a run folder, which never changes. Give another --output."
        )
    run.require_intact_tables()
    with tempfile.TemporaryDirectory() as scratch:
        draw_figures(run, Path(scratch))
        output.write_text(render_page(run, Path(scratch)), encoding="utf-8", errors="replace")


def render_page(run: RunFolder, figures: Path, shown: Shown | None = None) -> str:
    """The page, with the figures that were drawn into the folder `figures`.

    Unless they are given as `shown`, its views are made from the tables.
    """
    if shown is None:
        from cdsim.report.contents import contents

        shown = contents(run, "report")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cdsim.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    sections = [_section(topic, run, figures, shown) for topic in TOPICS]
    page = environment.get_template("report.html.jinja").render(
        manifest=run.manifest,
        notes=[each for each in run.warnings if each not in run.doubts],
        # Release 0.1.0 did not tell doubts from notes, so its warnings are not folded.
        is_ranked="doubts" in run.manifest.model_fields_set,
        summary=_notes(run, ["simulate", "price"]) or _notes(run, list(run.manifest.stages)[-1:]),
        answers=shown.views,
        sections=[each for each in sections if each.figures or each.views or each.maps],
        provenance=_provenance(run),
        spec=run.spec_text(),
    )
    return harmless(page)


def _section(topic: Topic, run: RunFolder, figures: Path, shown: Shown) -> Chapter:
    return Chapter(
        topic,
        _notes(run, topic.stages),
        [_embedded(path) for path in sorted(figures.glob(f"figure-{topic.key}-*.svg"))],
        shown.topics[topic.key],
        shown.maps if topic.key == "search" else (),
    )


def _notes(run: RunFolder, stages: Sequence[str]) -> list[str]:
    records = run.manifest.stages
    notes = [note for name in stages if name in records for note in records[name].notes]
    return unrepeated(notes, notes)


def _prose(text: str) -> Markup:
    """The text, escaped, with backticks as code, and lines free to break after a slash."""
    breakable = str(escape(text)).replace("/", "/<wbr>")
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", breakable))


def _embedded(path: Path) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(path.read_bytes()).decode()


def _provenance(run: RunFolder) -> list[View]:
    manifest = run.manifest
    inputs = [[key, each.path, each.sha256[:16]] for key, each in manifest.inputs.items()]
    stages = [
        [name, "reused" if each.reused else "computed", f"{each.seconds:.1f}"]
        for name, each in manifest.stages.items()
    ]
    versions = [["seed", str(manifest.seed)], *map(list, manifest.versions.items())]
    views = [
        View("Input files", ["Key", "File", "SHA-256"], inputs, labels=2),
        View("Stages", ["Stage", "Result", "Seconds"], stages, labels=2),
        View("Seed and versions", ["Item", "Value"], versions),
    ]
    return [view for view in views if view.rows]
