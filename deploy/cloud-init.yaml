#cloud-config
# Turns a new Linux VM into a worker. Replace the four values marked CHANGE.
# Whoever can read this user data has the token, which lets a machine work but not administer.
write_files:
  - path: /etc/maltgrid/worker.env
    permissions: "0600"
    content: |
      MALTGRID_NATS=nats://CHANGE-coordinator-address:4222
      MALTGRID_TOKEN=CHANGE-token
runcmd:
  # The archive is one that tools/release built. It holds the worker, stanli and the systemd unit.
  - |
    set -e
    cd "$(mktemp -d)"
    curl --fail --location --retry 10 -o maltgrid.tar.gz 'https://CHANGE-where-you-keep-it/maltgrid.tar.gz'
    echo 'CHANGE-its-sha256  maltgrid.tar.gz' | sha256sum --check
    tar -xzf maltgrid.tar.gz --strip-components=1
    install worker /usr/local/bin/worker
    cp -r stanli /usr/local/bin/
    install -m 644 deploy/maltgrid-worker.service /etc/systemd/system/
    systemctl enable --now --no-block maltgrid-worker
