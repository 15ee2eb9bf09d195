"""Icarus, Verilator and Yosys."""
