#!/bin/sh
# Makes the virtual environment that is named, unless a working one is there.
# PYTHON picks the interpreter. Otherwise it is the first on PATH that is new enough.
set -eu
venv=$1

suitable() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }

# An environment's scripts name its folder, so one that was moved or copied is broken too.
place() { (cd "$venv" && pwd -P); }
works() {
  suitable "$venv/bin/python" && "$venv/bin/python" -c 'import pip' 2>/dev/null || return 1
  if [ -s "$venv/.made" ]; then
    read -r made <"$venv/.made" && [ "$made" = "$(place)" ]
  else
    "$venv/bin/pip" --version >/dev/null 2>&1 && place >"$venv/.made"
  fi
}
works && exit 0

try() {
  suitable "$1" || return 0
  echo "Setting up $venv with $1. This takes a minute or two, once."
  if "$1" -m venv --clear "$venv"; then
    place >"$venv/.made"
    exit 0
  fi
  rm -rf "$venv"
  echo "$1 cannot make a virtual environment. On Debian or Ubuntu, install python3-venv." >&2
  exit 1
}

if [ -e "$venv" ] && [ ! -e "$venv/pyvenv.cfg" ] && [ -n "$(ls -A "$venv")" ]; then
  echo "$venv exists and is not a virtual environment. Move it away, and try again." >&2
  exit 1
fi
if [ -n "${PYTHON:-}" ]; then
  try "$PYTHON"
else
  for name in python3 python3.13 python3.12 python3.11 python3.14 python; do try "$name"; done
fi
found=$("${PYTHON:-python3}" --version 2>&1) || found="not there"
echo "Automark needs Python 3.11 or later, and ${PYTHON:-python3} is $found." >&2
echo "Install one (from python.org, or brew install python, or conda), and run make again." >&2
echo "If it is not on PATH, name it: make run PYTHON=/path/to/python3" >&2
exit 1
