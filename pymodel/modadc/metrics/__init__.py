"""Measures of a converter's quality."""
