"""Large files, cut into runs of rows that tasks read on their own."""
