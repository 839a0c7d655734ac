"""What makes records trustworthy: signatures, the audit trail, verification and backups."""
