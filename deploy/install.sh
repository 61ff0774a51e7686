#!/usr/bin/env bash
# Installs or upgrades the ptzd service from this checkout. Running it again changes no site file, credential or state.
#
#   sudo deploy/install.sh [SITE]    SITE is a backup or a site file, used only if there is no /etc/ptzd/site.yaml yet
#                                    each /etc/ptzd/sites/NAME.yaml is started too, as ptzd@NAME
#   DESTDIR=DIR deploy/install.sh    lays the files out under DIR, and leaves users and systemd alone
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
root=${DESTDIR:-}
python=${PYTHON:-/usr/bin/python3}
site=$root/etc/ptzd/site.yaml
shopt -s nullglob
sites() { for file in "$site" "$root"/etc/ptzd/sites/*.yaml; do [ ! -e "$file" ] || echo "$file"; done; }
mapfile -t running_sites < <(sites)

fail() { echo "$1" >&2; exit 1; }
[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "Run this as root: sudo $0"
[ $# = 0 ] || [ -f "$1" ] || fail "$1 is not a file"
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "ptzd needs Python 3.11 or later; set PYTHON"
umask 022

if [ -z "$root" ] && ! id ptzd >/dev/null 2>&1; then
  useradd --system --user-group --home-dir /var/lib/ptzd --shell /usr/sbin/nologin ptzd
fi

[ -x "$root/opt/ptzd/bin/pip" ] || "$python" -m venv "$root/opt/ptzd" || fail "On Debian: apt-get install python3-venv"
pip=("$root/opt/ptzd/bin/pip" install --quiet --disable-pip-version-check)

# The running daemon starts its planning workers from /opt/ptzd, so that is left alone until the new code accepts the sites.
if [ ${#running_sites[@]} -gt 0 ] && [ -e "$root/opt/ptzd/bin/ptzd" ]; then
  trial=$(mktemp -d "$root/opt/ptzd-trial.XXXXXX")
  trap 'rm -rf "$trial"' EXIT
  "${pip[@]}" --target "$trial" "${checkout}[terrain]"
  for file in "${running_sites[@]}"; do
    PYTHONPATH=$trial "$python" -P -m ptzd check "$file" \
      || fail "Nothing was changed. Mend $file, and copy in any files that it names; then run this again."
  done
fi
"${pip[@]}" "${checkout}[terrain]"
mkdir -p "$root/usr/local/bin" "$root/etc/ptzd/sites"
ln -sfn /opt/ptzd/bin/ptzd "$root/usr/local/bin/ptzd"
install -d -m 0700 "$root/etc/ptzd/credentials"
install -d -m 0750 "$root/var/lib/ptzd"
install -D -m 0644 -t "$root/etc/systemd/system" "$checkout"/deploy/*.service

if [ $# -gt 0 ] && [ -e "$site" ]; then
  echo "Kept the existing $site."
elif [ $# -gt 0 ] && "$python" -c 'import sys; sys.exit(open(sys.argv[1], "rb").read(2) != b"PK")' "$1"; then
  chown ptzd:ptzd "$root/var/lib/ptzd" 2>/dev/null || [ -n "$root" ]  # restore lets this group read the site's files
  "$root/opt/ptzd/bin/ptzd" restore "$1" "$site" --state-dir "$root/var/lib/ptzd"
elif [ $# -gt 0 ]; then
  install -m 0640 "$1" "$site"
fi
[ -z "$root" ] || exit 0

# Once for commands, into the installation, and once for the service, which has a cache of its own.
echo "Compiling the planner. This takes a minute or two."
install -d /var/cache/ptzd
/opt/ptzd/bin/ptzd compile &
NUMBA_CACHE_DIR=/var/cache/ptzd /opt/ptzd/bin/ptzd compile
wait $!
chown -R ptzd:ptzd /var/lib/ptzd /var/cache/ptzd
mapfile -t all_sites < <(sites)
[ ${#all_sites[@]} = 0 ] || chgrp ptzd "${all_sites[@]}"
[ -d /run/systemd/system ] || { echo "Installed. systemd is not running here, so nothing was started."; exit 0; }
systemctl daemon-reload
for file in "${all_sites[@]}"; do
  /opt/ptzd/bin/ptzd check "$file" || fail "Mend $file, and copy in any files that it names; then run this again."
  [ "$file" = "$site" ] && unit=ptzd || unit=ptzd@$(basename "$file" .yaml)
  systemctl enable "$unit"
  systemctl restart "$unit"
done
if [ ${#all_sites[@]} -gt 0 ]; then
  echo "ptzd is running. See: ptzd ctl state"
else
  echo "Installed. Write $site, for example with 'ptzd init', and run this again."
fi
