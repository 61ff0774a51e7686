"""Finding markers, matches and detail in pictures."""
