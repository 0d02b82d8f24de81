"""Users' files, as plain tables and records."""
