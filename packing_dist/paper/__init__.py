"""The algorithms of the paper, readable beside its pseudocode."""
