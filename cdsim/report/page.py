"""The report as one HTML file."""

from pathlib import Path

from cdsim.store.run_folder import RunFolder


def draw_figures(run: RunFolder, folder: Path) -> list[str]:
    return []


def render_page(run: RunFolder, figures: Path) -> str:
    return ""
