"""Reviewing a sequence as a whole: its list of injections, summary, one peak in every run, and integration settings."""
