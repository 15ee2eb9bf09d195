"""Which converter to build: a sweep of rings and decoders, with what each costs."""
