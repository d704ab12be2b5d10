#!/bin/bash
# Makes local stand-ins for base images that cannot be pulled, so that the compose test
# can use the very Dockerfile and compose file that users get. It needs a static busybox, and Debian's Python with pip.
#
#   stand-ins.sh make CHECKOUT   prints the variables that the build then needs
#   stand-ins.sh remove
set -euo pipefail
label=maltgrid.stand-in

if [ "$1" = remove ]; then
  docker images --quiet --filter "label=$label" | sort -u | xargs -r docker rmi --force >/dev/null 2>&1 || true
  exit
fi

cd "$2"
root=$(mktemp -d)
trap 'chmod -R u+w "$root"; rm -rf "$root"' EXIT

lacks() {
  ! docker image inspect "$1" >/dev/null 2>&1 && ! docker pull --quiet "$1" >/dev/null 2>&1
}

import() {
  tar -C "$root" -c . | docker import --change "LABEL $label=1" --change "ENV PATH=/usr/local/go/bin:/usr/local/bin:/bin" "${@:2}" - "$1" >/dev/null
  made=yes
}

mkdir -p "$root"/{bin,tmp,usr/local/bin}
chmod 755 "$root"
chmod 1777 "$root/tmp"
prepare() {
  [ -e "$root/bin/busybox" ] && return
  cp "$(command -v busybox)" "$root/bin/"
  for tool in sh sleep nc grep od tr cat mkdir; do ln -s busybox "$root/bin/$tool"; done
  # The loader and the C library, which our programs are linked to.
  for library in $(ldd /bin/sh | grep -o '/[^ ]*'); do
    for file in "$library" "$(dirname "$library")"/lib{dl.so.2,pthread.so.0,m.so.6}; do
      if [ -e "$file" ]; then cp --parents -L "$file" "$root"; fi
    done
  done
}

read -r builder python runtime <<<"$(awk '$1 == "FROM" { printf "%s ", $2 }' Dockerfile)"
broker=$(awk '$1 == "image:" { print $2 }' docker-compose.yml)

if lacks "$runtime"; then
  prepare
  import "$runtime"
fi
if lacks "$broker"; then
  prepare
  CGO_ENABLED=0 go build -o "$root/usr/local/bin/nats-server" github.com/nats-io/nats-server/v2
  import "$broker"
fi
if lacks "$python"; then
  prepare
  cp --parents -rL /usr/bin/python3 /usr/lib/python3.* /usr/lib/python3/dist-packages/pip "$root"
  for library in $(ldd /usr/bin/python3 /usr/lib/python3.*/lib-dynload/*.so | grep -o '/[^ :]* '); do
    cp --parents -L "$library" "$root"
  done
  # The wheel is fetched here, so the build needs no network.
  /usr/bin/python3 -m pip download --quiet --no-deps --dest "$root/wheels" "stanli==$(sed -nE 's/^\tVersion = "(.*)"/\1/p' internal/support/stanli/stanli.go)" >&2
  import "$python" --change "ENV PATH=/usr/local/bin:/usr/bin:/bin PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels"
fi
if lacks "$builder"; then
  prepare
  cp -rL "$(go env GOROOT)" "$root/usr/local/go"
  # Of the real images, too, only this one has CA certificates.
  cp --parents -L /etc/ssl/certs/ca-certificates.crt "$root"
  # The modules come from this machine's cache, so the build needs no network.
  go mod download
  cache=$(go env GOMODCACHE)
  GOMODCACHE="$root/modules" GOPROXY="file://$cache/cache/download" GONOSUMDB='*' go mod download
  import "$builder" --change "ENV GOMODCACHE=/modules GOPROXY=off GOCACHE=/tmp/cache GOFLAGS=-buildvcs=false"
fi

# BuildKit would ask a registry about the base images.
if [ -n "${made-}" ]; then echo DOCKER_BUILDKIT=0 COMPOSE_DOCKER_CLI_BUILD=0; fi
