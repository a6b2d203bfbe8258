"""Plain data, limits and compiling: what every other package builds on."""
