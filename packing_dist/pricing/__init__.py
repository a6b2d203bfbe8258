"""Answering for what was loaded. Sets that are too many to hold are solved by column generation."""
