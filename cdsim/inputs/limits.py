"""How large a data file may be. Each limit is checked before the memory is taken."""

from cdsim.errors import InputError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000
MAX_DATES = 50_000
MAX_SERIES = 50_000
MAX_FILES = 50_000
# A sheet of more cells than this must have one in `SPARSEST` of them in use.
MAX_SPARSE_CELLS = 1_000_000
SPARSEST = 100


def check_limit(subject: object, count: int, limit: int, things: str) -> None:
    """Refuse `subject` if it has more than `limit` of `things`."""
    if count > limit:
        raise InputError(
            f"{subject} has {count:,} {things}, and the limit is {limit:,}. "
            "Keep only the part that the run needs."
        )
