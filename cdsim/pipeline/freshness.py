"""Whether the panel is recent enough. That depends on today, so no stage can store it."""

from datetime import UTC, date, datetime

from cdsim.spec.root import Spec
from cdsim.store.run_folder import RunFolder


def age_warnings(spec: Spec, run: RunFolder) -> list[str]:
    """The warning about the age of the run's panel, if one is due."""
    if spec.panel is None or spec.panel.max_age_days is None or "panel" not in run.tables:
        return []
    return staleness(run.table("panel")["date"].max(), spec.panel.max_age_days)


def staleness(last: date, max_age_days: float) -> list[str]:
    """A warning if `last` is more than `max_age_days` before today."""
    age = datetime.now(UTC).toordinal() - last.toordinal()
    if age <= max_age_days:
        return []
    return [
        f"The panel ends on {last:%Y-%m-%d}, {age:,} days ago, which is more than "
        f"panel.max_age_days ({max_age_days:g}). Check that the file is being refreshed."
    ]
