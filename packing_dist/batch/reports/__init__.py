"""What people read about a batch: the page of a run, and the list of a dry run."""
