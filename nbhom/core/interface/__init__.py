"""All that Python, or a user's compiled code, ever calls: the library's operations."""
