"""Running a batch: handing packs to worker processes, here or on a cluster, and saving their rows."""
