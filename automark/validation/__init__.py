"""Simulation studies that measure how often the answers are right."""
