"""Many observations in one run."""
