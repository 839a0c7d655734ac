"""The column: compounds, phases, retention, and how bands move through it. Start at `migration`."""
