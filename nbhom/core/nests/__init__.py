"""Nested CES functions, taxes and side conditions: the problem behind `AppliedEconomy`."""
