"""The services through which other programs, such as a LIMS, hand in work and fetch results.

Work comes in through `worklists` (start there) and `uploads`. Results go out by `webhooks`, which the `outbox` sends,
or as `lims_csv` files in a `watched_folder`. `file_export` and `trace_export` write chromatograms.
"""
