"""The instruments of one PC, as a server holds them. Start at `station`."""
