"""What users' `@njit` code goes through to reach an entry point, and to be called back."""
