"""Instruments, each defined by its legs."""
