"""Observations, and the count tables that are binned from them."""
