"""Many shapes of problem, each drawn from a seed, beside HiGHS and CP-SAT, to find where we are slow."""

from benchmarks.shapes import choosing, planning, puzzles  # They register their shapes.
