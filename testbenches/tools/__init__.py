"""What only a contributor runs. Put `testbenches` on PYTHONPATH, as the Makefile does."""
