"""Many shapes of problem, each drawn from a seed, beside HiGHS and CP-SAT: is there one that we are slow on?"""
