"""The field's published instances: packing-dist beside HiGHS, CP-SAT, CHILS and SciPy."""
