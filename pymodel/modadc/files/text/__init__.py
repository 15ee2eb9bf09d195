"""Find a table in text, whatever its encoding, separator and notation."""
