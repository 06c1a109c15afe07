#!/usr/bin/env bash
# Installs the Debian packages that the tests and the benchmark need, if any is missing.
# With --image, also those of "npm run test:image".
set -euo pipefail

has() { PATH=$PATH:/usr/sbin command -v "$1" >/dev/null; }
has_gost_engine() { openssl engine gost >/dev/null 2>&1; }
has_chromium() { has chromium || has chromium-browser; }
has_python_module() { /usr/bin/python3 -c "import $1" 2>/dev/null; }

missing=()
need() {
  local package=$1
  shift
  "$@" || missing+=("$package")
}

need redis-server has redis-server
need openssl has openssl
need libengine-gost-openssl has_gost_engine
need softhsm2 has softhsm2-util
need g++ has g++
need make has make
need python3 has python3
need prometheus has promtool
need chromium has_chromium
need python3-requests-oauthlib has_python_module requests_oauthlib
need python3-authlib has_python_module authlib
need golang-go has go
need golang-golang-x-oauth2-dev test -d /usr/share/gocode/src/golang.org/x/oauth2
need default-jdk-headless has javac
need curl has curl
need git has git
need procps has ps
need bsdutils has script
need tini has tini
need docker-compose has docker-compose
need nginx-light has nginx
need apache2-utils has ab
need systemd has systemd-analyze
need nftables has nft
need iproute2 has ip
need faketime has faketime
if [ "${1-}" = --image ]; then
  need buildah has buildah
  need debootstrap has debootstrap
fi

[ ${#missing[@]} -eq 0 ] && exit 0

if ! has apt-get; then
  echo "Install your system's equivalents of these Debian packages, then run this again:" >&2
  echo "  ${missing[*]}" >&2
  exit 1
fi

as_root=()
[ "$(id -u)" -eq 0 ] || as_root=(sudo)

# Debian starts a server as it installs it, unless this file forbids that. Tests start their own.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
  trap '"${as_root[@]}" rm -f $policy' EXIT
  printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install -m 755 /dev/stdin $policy
fi

echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}"

# Nor should the servers that were just installed start at the next boot.
if [ -d /run/systemd/system ]; then
  for package in "${missing[@]}"; do
    case $package in
      redis-server | prometheus | nginx-light) "${as_root[@]}" systemctl disable "${package%-light}" ;;
    esac
  done
fi
