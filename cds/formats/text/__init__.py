"""Text as people and instruments save it: encodings, numbers, dates, units and header lines."""
