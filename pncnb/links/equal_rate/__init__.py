"""The two-way schemes at one rate, on one axis."""
