#!/bin/sh
# Prints the Secret that the manifests need, with new random passwords. Pipe it to "kubectl create -f -", which
# refuses to replace one that is in use.
set -eu

password() {
  od -An -N24 -tx1 /dev/urandom | tr -d ' \n'
}

cat <<YAML
apiVersion: v1
kind: Secret
metadata:
  name: tidemark-credentials
  namespace: tidemark
stringData:
  admin-user: admin
  admin-password: "$(password)"
  nats-password: "$(password)"
  nats-route-password: "$(password)"
YAML
