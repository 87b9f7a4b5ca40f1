"""Benchmarks of `qbang benchmark`. Each module has `run(quick) -> Markdown`."""
