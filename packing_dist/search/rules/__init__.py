"""Engines for problems with capacities, demands, totals or spans, whose sets need not be disjoint."""
