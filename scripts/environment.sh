# Sourced by the other scripts, from the repository's root. Installs only what is missing.

QT_PACKAGES="libgl1 libgl1-mesa-dri libegl1 libglib2.0-0 libdbus-1-3 libfontconfig1
  fonts-dejavu-core libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1
  libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 libxcb-xfixes0"
SCREEN_PACKAGES="xvfb xauth"
PYTHON=${PYTHON:-python3}

has_display() {
  [ "$(uname)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]
}

# Install Debian packages, or print the command that would and stop.
need_packages() {
  [ "$(uname)" = Linux ] || return 0
  if ! command -v dpkg-query >/dev/null; then
    echo "Not Debian or Ubuntu. If Qt fails to start, install the equivalents of:" "$@" >&2
    return 0
  fi
  local installed missing="" package sudo=""
  installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n')
  for package in "$@"; do
    # Newer releases add t64 to some names.
    grep -qxF -e "installed $package" -e "installed ${package}t64" <<<"$installed" ||
      missing="$missing $package"
  done
  [ -n "$missing" ] || return 0
  echo "Installing system packages:$missing"
  if [ "$(id -u)" != 0 ]; then
    if [ -t 0 ]; then sudo="sudo"; else sudo="sudo -n"; fi
  fi
  $sudo apt-get update -qq || true
  if ! $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing >/dev/null; then
    echo "Could not install them. Run this, then try again:" >&2
    echo "  sudo apt-get update && sudo apt-get install -y$missing" >&2
    exit 1
  fi
}

# Make .venv, with nothing in it but pip.
need_pip() {
  [ ! -x .venv/bin/pip ] || return 0
  if ! "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "Python 3.11 or newer is needed: set PYTHON to one." >&2
    exit 1
  fi
  "$PYTHON" -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
  "$PYTHON" -m venv .venv
}

# Make .venv, with this checkout and the first extra named. Any others named include that one.
need_environment() {
  local extra
  for extra in "$@"; do
    if cmp -s pyproject.toml ".venv/installed-$extra"; then return 0; fi
  done
  need_pip
  echo "Installing the plugin and its '$1' extra into .venv, which takes a few minutes"
  .venv/bin/python -m pip install --quiet --no-compile --editable ".[$1]"
  cp pyproject.toml ".venv/installed-$1"
}
