"""Ways to find good packings, which prove nothing."""
