"""Loading a graph: its cliques, cycles or chains, or as few of them as give the same answer."""
