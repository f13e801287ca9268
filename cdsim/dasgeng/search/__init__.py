"""The search over specifications by q, and the diagnostics beside it."""
