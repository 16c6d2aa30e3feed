#!/usr/bin/env bash
# The browser tests take the Chromium named by CHROMIUM, or else the one on the path. As root on Debian, this installs it.
set -euo pipefail

if [[ -n ${CHROMIUM:-} ]] || command -v chromium >/dev/null; then exit 0; fi

packages=(chromium fonts-dejavu-core)
if [[ $(id -u) != 0 ]] || ! command -v apt-get >/dev/null; then
  echo "npm run test:browser needs Chromium. On Debian: sudo apt-get install ${packages[*]}" >&2
  echo 'Or set CHROMIUM to the path of it or of Chrome.' >&2
  exit 0
fi

echo 'Installing Chromium...'
# One broken source, or an update that is already running, fails this step, and the lists may serve all the same.
apt-get update -qq || true
# A machine that has just started is often installing its own updates, and holds the lock meanwhile.
install=(apt-get install -y -q --no-install-recommends -o DPkg::Lock::Timeout=300 "${packages[@]}")
if ! output=$(DEBIAN_FRONTEND=noninteractive "${install[@]}" 2>&1 </dev/null); then
  echo "$output" >&2
  exit 1
fi
