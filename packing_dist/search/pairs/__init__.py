"""Sets of one or two elements: the best packing in any graph, and the K best between two sides."""
