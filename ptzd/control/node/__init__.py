"""A daemon in a cluster: a standby, or else the active one."""
