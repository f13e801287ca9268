"""From series and records to panels, books, matrices and curves."""
