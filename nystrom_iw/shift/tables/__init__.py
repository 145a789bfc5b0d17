"""From raw tables, with text, dates and gaps, to numbers. Internal."""
