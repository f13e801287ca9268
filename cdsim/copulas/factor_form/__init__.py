"""Copulas as factors and independent noise, and the quadrature of the factors."""
