"""Applied economies: trees of CES nests, taxes, transfers and side conditions."""
