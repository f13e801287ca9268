"""Which views of a run's tables a stage's summary and the report show."""

from cdsim.report.heat_map import heat_maps
from cdsim.report.shown import Shown
from cdsim.report.topics import TOPICS
from cdsim.report.views import stage_views, table_views
from cdsim.store.run_folder import RunFolder

_MOST_ROWS = 300


def contents(run: RunFolder, name: str) -> Shown:
    """What is shown for a stage, or for `report`."""
    if name != "report":
        return Shown(stage_views(run, name))
    tables = "risk", "prices", "bond_prices"
    answers = [view for table in tables for view in table_views(run, table)]
    return Shown(
        sorted(answers, key=lambda view: view.role != "answer"),
        {
            topic.key: [
                view for table in topic.tables for view in table_views(run, table, _MOST_ROWS)
            ]
            for topic in TOPICS
        },
        heat_maps(run.table("q_table")) if "q_table" in run.tables else (),
    )
