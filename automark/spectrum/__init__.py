"""The spectrum of one segment: a smooth continuum with lines."""
