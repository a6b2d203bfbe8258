"""The LP relaxation: its model, the simplex method, duals, column generation and cuts."""
