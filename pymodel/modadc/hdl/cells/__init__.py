"""Standard cells: map a core to a library, and find its area, timing and power."""
