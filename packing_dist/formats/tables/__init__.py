"""From a table's cells to sets: its heading, the roles of its columns, and its members."""
