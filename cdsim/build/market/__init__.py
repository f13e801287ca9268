"""Discount and credit curves, and rating transitions."""
