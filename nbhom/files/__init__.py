"""Text, TOML and spreadsheets, read and written. They know no economy."""
