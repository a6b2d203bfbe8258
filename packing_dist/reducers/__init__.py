"""Representative families: the sieve, and the reducers that stand for R-Alg and K-Alg."""
