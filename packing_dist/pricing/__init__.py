"""Solving sets that are too many to hold, by passes in which prices go out and few sets come back."""
