#!/usr/bin/env bash
# Installs from conda-forge, into .cache, the programs that Debian lacks and PATH does not have.
# A program that cannot be had is no error here: the test run ends by naming what it left out.
set -euo pipefail
cd "$(dirname "$0")/.."

cache=$PWD/.cache
image_node=$(sed -n 's/^ARG NODE_VERSION=//p' Dockerfile)
conda=$(type -P micromamba mamba conda | head -n 1) || true

# Usage: need NAME PACKAGE [PROGRAM]. Makes the package's PROGRAM available as NAME.
need() {
  local name=$1 package=$2 program=${3:-$1}
  local prefix=$cache/conda/$name
  if PATH=$PATH:$cache/bin type -P "$name" >/dev/null; then return; fi
  if [ -z "$conda" ]; then
    echo "$name is not on PATH, and neither is micromamba, mamba or conda to install it." >&2
    return
  fi
  echo "Installing $package from conda-forge"
  rm -rf "$prefix"
  if "$conda" create --yes --quiet --prefix "$prefix" --override-channels -c conda-forge "$package"; then
    # Only the program itself, since the packages also bring an OpenSSL that has no GOST engine.
    mkdir -p "$cache/bin"
    ln -sf "../conda/$name/bin/$program" "$cache/bin/$name"
  else
    echo "$conda could not install $package." >&2
  fi
}

need vault vault
need helm kubernetes-helm
need etcd etcd
need kube-apiserver kubernetes-server
need valkey-server valkey-server
[[ $(node --version) == "v$image_node".* ]] || need "node$image_node" "nodejs=$image_node" node
