"""The ways to bring a decoder into lock."""
