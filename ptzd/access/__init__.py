"""Who may do what: users, their sessions, and the record of what they did."""
