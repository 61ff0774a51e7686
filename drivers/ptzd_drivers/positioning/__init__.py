"""How a head gets to a view: one kind of `Steering` for each way."""
