"""A world of many regions and sectors, in changes from its data (Caliendo and Parro, 2015)."""
