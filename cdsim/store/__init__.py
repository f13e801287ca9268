"""Run folders and the tables in them."""
