"""Results, kernels and models as files."""
