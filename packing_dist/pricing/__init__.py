"""Column generation over sets that are too many to hold."""
