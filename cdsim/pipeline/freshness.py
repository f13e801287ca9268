"""Whether the panel is recent enough."""

from datetime import UTC, date, datetime


def staleness(last: date, max_age_days: float) -> list[str]:
    """A warning if `last` is more than `max_age_days` before today."""
    age = datetime.now(UTC).toordinal() - last.toordinal()
    if age <= max_age_days:
        return []
    return [
        f"The panel ends on {last:%Y-%m-%d}, {age:,} days ago, which is more than "
        f"panel.max_age_days ({max_age_days:g}). Check that the file is being refreshed."
    ]
