# shellcheck shell=bash
# Set-up shared by the scripts in tools/. Sourcing it sets $root to the checkout.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

step() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS" >&2; }

fail() {
  printf '%s: %s\n' "${0##*/}" "$*" >&2
  exit 1
}

as_root() {
  if [ "$(id -u)" = 0 ]; then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    fail "there is no sudo. Ask an administrator to run: $*"
  fi
}

apt_get() { as_root env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=600 "$@"; }

# install_packages PURPOSE...: installs what tools/packages.txt lists for them, if it is missing.
install_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu: assuming the libraries of docs/install.md are there." >&2
    return
  fi
  local purpose packages package missing=()
  while read -r purpose packages; do
    [[ " $* " == *" $purpose "* ]] || continue
    for package in $packages; do
      dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
  done <"$root/tools/packages.txt"
  [ ${#missing[@]} -gt 0 ] || return 0
  step "Installing ${missing[*]}"
  # One unreachable third-party source should not stop an install from the others.
  apt_get update || echo "Some package lists could not be updated; trying with those at hand." >&2
  apt_get install -y --no-install-recommends "${missing[@]}"
}

# make_venv FOLDER REQUIREMENTS: a Python environment, made again when the requirements change.
make_venv() {
  cmp -s "$2" "$1/requirements.txt" && return
  step "Installing Python packages into ${1#"$root"/}"
  # The first python3 on PATH may not be the one that python3-venv serves.
  local python=/usr/bin/python3
  [ -x "$python" ] || python=python3
  "$python" -m venv --clear "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check --requirement "$2"
  cp "$2" "$1/requirements.txt"
}

# Puts the linters, pytest and their Python first on PATH. LES_VENV names a ready environment.
use_python_tools() {
  [ -n "${LES_VENV:-}" ] || make_venv "$root/build/venv" "$root/tools/requirements.txt"
  PATH=${LES_VENV:-$root/build/venv}/bin:$PATH
}

# configure FOLDER [OPTION...]: each layer becomes one unity file, so its headers are parsed once.
configure() {
  cmake -S "$root" -B "$1" --log-level=WARNING -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0 "${@:2}"
}

# Builds build/les, with the settings of an earlier build if there was one.
build_program() {
  step "Building build/les"
  [ -f "$root/build/cmake_install.cmake" ] || configure "$root/build" -DLES_BUILD_TESTS=OFF
  cmake --build "$root/build" --target les --parallel "$(build_jobs)"
}

# One job a core, as far as memory allows: a unity file takes up to 1.5 GB to compile.
build_jobs() {
  awk -v cores="${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" \
    '/^MemTotal/ { fit = int($2 / 1500000); print (fit < 1 ? 1 : fit < cores ? fit : cores) }' /proc/meminfo
}
