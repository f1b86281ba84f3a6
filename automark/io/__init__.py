"""Readers of event lists, tables, responses and regions."""
