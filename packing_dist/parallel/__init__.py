"""Where work runs: the choice of scheduler, runners, clusters and task graphs."""
