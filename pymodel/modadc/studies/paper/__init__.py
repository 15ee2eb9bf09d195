"""The experiments of the paper. Each gives rows of plain values, ready for a CSV file."""
