"""Answering a question about a graph. `answer` says which engines run, and in what order."""
