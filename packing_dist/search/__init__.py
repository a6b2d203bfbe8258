"""Prices, branch and bound, and HiGHS: the steps of `auto` that are not in the paper."""
