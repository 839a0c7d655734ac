"""Speed and memory of the commands, the file readers, the store and the API."""
