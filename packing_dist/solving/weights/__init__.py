"""Weights of any magnitude, on a solver that adds in int64. `refining` is the way in."""
