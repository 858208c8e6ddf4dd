"""Benchmarks of the live service. Run each from the repository's root, as `python -m benchmarks.service.NAME`."""
