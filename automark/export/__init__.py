"""Files made from a result."""
