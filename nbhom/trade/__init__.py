"""World trade: tables of many regions and sectors, their model, and studies of tariffs."""
