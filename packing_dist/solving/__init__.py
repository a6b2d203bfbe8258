"""From an instance to a result. `pipeline` is the way in: it calls `prepare`, then `methods`."""
