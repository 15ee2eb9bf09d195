"""Several channels, decoded jointly: design, float, fixed, file, RTL driver and export."""
