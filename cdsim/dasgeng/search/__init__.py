"""The search over specifications by q."""
