"""The cliques, cycles and chains of a graph as sets: listing, counting and weighing them."""
