"""Delimited text and workbooks as rows of cells (start at `table`), and traces that are kept in such tables."""
