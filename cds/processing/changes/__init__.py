"""What people change afterwards: an analyst's `revisions` (start there) and `decisions`, and a LIMS's worklists."""
