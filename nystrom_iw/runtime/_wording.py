"""Phrases for messages."""


def sizes(**counts: int) -> str:
    """Word the sizes of a job, as in "2,000 rows and 1 label column"."""
    *others, last = (
        f"{count:,} {name.replace('_', ' ').removesuffix('s' if count == 1 else '')}"
        for name, count in counts.items()
    )
    return f"{', '.join(others)} and {last}" if others else last
