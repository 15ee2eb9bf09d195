"""The floating-point reference decoder."""
