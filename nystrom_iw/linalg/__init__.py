"""Kernel blocks, bases and Gram factors. Internal."""
