"""How good a plan is, whichever algorithm made it."""
