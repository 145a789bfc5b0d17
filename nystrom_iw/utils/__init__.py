"""Threads, memory, tables of rows and their samples. Internal."""
