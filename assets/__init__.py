"""Style sheets, templates and example definitions."""
