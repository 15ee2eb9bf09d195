"""The bit-exact golden model: one module per RTL module, under the same names."""
