"""Simulation studies of how often Automark is right. `automark validate` runs them."""
