"""Commands for setting up and keeping a CDS: servers, accounts, backups and qualification."""
