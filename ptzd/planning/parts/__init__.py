"""Lines and areas, cut into parts that the planner takes as it does any target."""
