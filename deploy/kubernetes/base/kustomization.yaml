apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tidemark
resources:
  - namespace.yaml
  - nats.yaml
  - coordinator.yaml
  - node.yaml
  - backup.yaml
configMapGenerator:
  - name: tidemark-nats
    files:
      - nats.conf
  # For coordinators and nodes alike. An overlay adds settings with "behavior: merge".
  - name: tidemark-settings
    literals:
      - TIDEMARK_NATS_URLS=nats://tidemark-nats-0.tidemark-nats:4222,nats://tidemark-nats-1.tidemark-nats:4222,nats://tidemark-nats-2.tidemark-nats:4222
      - TIDEMARK_NATS_USER=tidemark
      - TIDEMARK_HTTP_AUTH_ENABLED=true
      - TIDEMARK_LOGGING_FORMAT=json
