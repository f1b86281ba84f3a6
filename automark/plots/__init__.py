"""Plots of data and results, shared by the page, the report and notebooks."""
