#!/bin/sh
# Installs, or brings up to date, a station on Raspberry Pi OS or Debian 12 and later.
#
#     sudo deploy/install.sh FOLDER     FOLDER is this station's, from `fumarole provision`
#     sudo deploy/install.sh            keeps the config that is installed
#
# A second run changes nothing. A run that fails leaves the running station as it was.
set -eu
umask 022

source=$(cd "$(dirname "$0")/.." && pwd)
folder=${1:-}
home=/opt/fumarole
config=/etc/fumarole
changed=

fail() {
    echo "error: $*" >&2
    exit 2
}

check_host() {
    [ "$(id -u)" = 0 ] || fail "run this with sudo"
    [ -f "${folder:-$config}/station.toml" ] ||
        fail "${folder:-$config}: no station.toml; give this station's folder from 'fumarole provision'"
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "Python 3.11 or later is needed; on an old system, run the agent on a second Pi"
    # pip goes by the kernel, and would look for 64-bit wheels.
    [ "$(dpkg --print-architecture) $(uname -m)" != "armhf aarch64" ] ||
        fail "a 32-bit system on a 64-bit kernel: put arm_64bit=0 in config.txt, or use the 64-bit system"
}

install_packages() {
    wanted=python3-venv
    if [ "$(dpkg --print-architecture)" = armhf ]; then
        wanted="$wanted python3-dev gcc make libffi-dev libopenblas0" # some wheels must be built
    fi
    for package in $wanted; do
        if ! dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed'; then
            apt-get update -q
            # shellcheck disable=SC2086
            apt-get install -qy --no-install-recommends $wanted
            break
        fi
    done
    id fumarole >/dev/null 2>&1 || useradd --system --user-group --shell /usr/sbin/nologin fumarole
}

# Each state of the source gets an environment of its own, so the one that runs is never half changed.
build_release() {
    digest=$(cd "$source" && find pyproject.toml shared edge collector trainer deploy/fumarole \
        -type f ! -name '*.pyc' -exec sha256sum {} + | LC_ALL=C sort | sha256sum | cut -c1-12)
    release=$home/releases/$digest-$(python3 -c 'import sys; print(sys.implementation.cache_tag)')
    if [ ! -f "$release/complete" ]; then
        python3 -m venv --clear "$release"
        "$release/bin/pip" install --quiet --no-cache-dir --prefer-binary "$source"
        sync
        touch "$release/complete"
    fi
    "$release/bin/python" -P - "${folder:-$config}/station.toml" <<'PYTHON'
import pathlib, sys
import fumarole_edge.live.agent
from fumarole_edge.config import read_station_config
from fumarole_shared.errors import FumaroleError
try:
    read_station_config(pathlib.Path(sys.argv[1]))
except FumaroleError as error:
    sys.exit(f"error: {error}")
PYTHON
}

put() { # FILE DESTINATION MODE GROUP
    cmp -s "$1" "$2" && return
    install -m "$3" -g "$4" "$1" "$2.new"
    sync "$2.new"
    mv "$2.new" "$2"
    changed=yes
}

install_files() {
    install -d -m 750 -g fumarole "$config"
    install -d -m 750 -o fumarole -g fumarole /var/lib/fumarole
    ln -sfT /var/lib/fumarole "$config/state"
    if [ -n "$folder" ]; then
        if [ -f "$config/station.toml" ] && ! cmp -s "$folder/station.toml" "$config/station.toml"; then
            put "$config/station.toml" "$config/station.toml.old" 640 fumarole
            echo "The config that was installed differs. It is kept as $config/station.toml.old"
        fi
        for file in "$folder"/*; do
            [ ! -f "$file" ] || put "$file" "$config/$(basename "$file")" 640 fumarole
        done
    fi
    put "$source/deploy/systemd/fumarole-edge.service" /etc/systemd/system/fumarole-edge.service 644 root
}

switch_release() {
    previous=$(readlink "$home/current" || true)
    if [ "$previous" != "$release" ]; then
        ln -sfT "$release" "$home/next"
        mv -T "$home/next" "$home/current"
        for old in "$home"/releases/*; do
            [ "$old" = "$release" ] || [ "$old" = "$previous" ] || rm -rf "$old"
        done
        changed=yes
    fi
    ln -sfT "$home/current/bin/fumarole" /usr/local/bin/fumarole
}

start_service() {
    systemctl enable --quiet fumarole-edge.service
    if [ ! -d /run/systemd/system ]; then
        echo "systemd is not running: the agent starts at the next boot"
    elif [ -n "$changed" ]; then
        systemctl daemon-reload
        systemctl restart fumarole-edge.service
    else
        systemctl start fumarole-edge.service
    fi
}

check_host
install_packages
build_release
install_files
switch_release
start_service
[ -n "$changed" ] || echo "Nothing had to change."
echo "Check the station with: sudo -u fumarole fumarole doctor $config/station.toml"
