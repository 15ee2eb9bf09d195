"""The ring at transistor level, under ngspice."""
