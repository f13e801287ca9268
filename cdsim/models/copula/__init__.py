"""The copula model, and its samplers: sparse, dense, common-shock and importance-sampled."""
