"""Estimation: the class means, each issuer's regression, and the residuals' copulas."""
