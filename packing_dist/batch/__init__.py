"""Many instances in one run: jobs, the run folder, isolated workers and the report."""
