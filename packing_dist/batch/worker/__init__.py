"""What runs in a worker process: solving the instances of a pack."""
