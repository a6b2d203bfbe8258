"""Representative families: the sieve and the reducers."""
