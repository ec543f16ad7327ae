"""Constellations, fading, closed forms, coding and lattices. Nothing here knows a paper."""
