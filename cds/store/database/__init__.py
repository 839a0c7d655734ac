"""The database itself: connections, tables, migrations and audited transactions. Start at `store`."""
