"""The public functions: `solve`, `kernelize`, `verify` and `represent`."""
