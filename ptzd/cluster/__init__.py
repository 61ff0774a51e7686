"""Several daemons for one site, of which etcd lets one be active."""
