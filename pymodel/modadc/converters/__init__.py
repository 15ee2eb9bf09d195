"""Models of the converters."""
