"""The cocotb coroutines, which run inside the simulator. The `bench_*.py` files give them jobs."""
