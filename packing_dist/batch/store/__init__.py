"""The run folder: its files, its lock, its status and its rows of results."""
