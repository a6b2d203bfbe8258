"""The task graphs of the sieve, the search and the paper."""
