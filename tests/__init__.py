"""A regular package, or the `tests` that a benchmark's peer installs would hide it."""
