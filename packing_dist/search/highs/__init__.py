"""HiGHS, in a child process."""
