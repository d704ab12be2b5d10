#cloud-config
# Turns a new Debian or Ubuntu VM into a worker. Replace the three values marked CHANGE.
# Whoever can read this user data has the token, which lets a machine work but not administer.
packages: [git, python3-venv]
write_files:
  - path: /etc/maltgrid/worker.env
    permissions: "0600"
    content: |
      MALTGRID_NATS=nats://CHANGE-coordinator-address:4222
      MALTGRID_TOKEN=CHANGE-token
      # Stan and Python models need the next line. With it, whoever can use the broker can run any code here.
      # MALTGRID_ALLOW_NATIVE=true
runcmd:
  # The source is a wheel that tools/release built, as https://HOST/FILE.whl#sha256=ITS-SUM,
  # or else git+URL@COMMIT#subdirectory=clients/python, which each VM takes minutes to compile.
  # Add the packages that your Python models import to the same line, such as pymc==6.5.0.
  - |
    set -e
    export HOME="${HOME:-/root}" # Go keeps its caches there, and cloud-init may set none
    python3 -m venv /opt/maltgrid
    /opt/maltgrid/bin/pip install --retries 10 'CHANGE-source'
    ln -sf /opt/maltgrid/bin/worker /usr/local/bin/worker
    install -m 644 /opt/maltgrid/share/maltgrid/maltgrid-worker.service /etc/systemd/system/
    systemctl enable --now --no-block maltgrid-worker
