"""The engines of the default method that are not in the paper."""
