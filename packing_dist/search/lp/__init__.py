"""The LP relaxation: its model, the simplex method, prices and cuts."""
