"""Photons and count tables drawn from known models."""
