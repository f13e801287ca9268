"""The five stages and the runner that orders and reuses them."""
