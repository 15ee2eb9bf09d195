"""The Design, and the statistics, filters and word lengths that go into it."""
