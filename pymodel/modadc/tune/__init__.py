"""From a specification to a checked design."""
