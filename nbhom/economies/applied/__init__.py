"""Applied economies: the tables of format 2, and what the core reads of them."""
