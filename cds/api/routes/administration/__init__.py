"""Routes for running the CDS itself: `accounts`, `audit`, `settings`, `webhooks` and a `site`'s PCs."""
