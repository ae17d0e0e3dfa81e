apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tidemark-nats
  labels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
spec:
  serviceName: tidemark-nats
  replicas: 3
  # No server is ready until a majority runs.
  podManagementPolicy: Parallel
  # Time for the stream's replica to catch up before a rollout takes the next server.
  minReadySeconds: 10
  selector:
    matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
  template:
    metadata:
      labels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      terminationGracePeriodSeconds: 30
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: topology.kubernetes.io/zone
                labelSelector:
                  matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
      containers:
        - name: nats
          image: nats:2.11-alpine
          command: [nats-server, --config, /etc/nats/nats.conf]
          env:
            - name: POD_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: CLIENT_PASSWORD
              valueFrom: { secretKeyRef: { name: tidemark-credentials, key: nats-password } }
            - name: ROUTE_PASSWORD
              valueFrom: { secretKeyRef: { name: tidemark-credentials, key: nats-route-password } }
            - name: CLIENT_LOGIN
              value: '{user: tidemark, password: "$(CLIENT_PASSWORD)"}'
            - name: ROUTE_LOGIN
              value: '{user: route, password: "$(ROUTE_PASSWORD)"}'
            - name: ROUTES
              value: >-
                ["nats://route:$(ROUTE_PASSWORD)@tidemark-nats-0.tidemark-nats:6222",
                "nats://route:$(ROUTE_PASSWORD)@tidemark-nats-1.tidemark-nats:6222",
                "nats://route:$(ROUTE_PASSWORD)@tidemark-nats-2.tidemark-nats:6222"]
          ports:
            - { name: client, containerPort: 4222 }
            - { name: route, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          startupProbe:
            httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 150
          readinessProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 5
            timeoutSeconds: 5
          # A server that lacks a quorum still carries the nodes' writes, so it is not restarted.
          livenessProbe:
            httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: config, mountPath: /etc/nats, readOnly: true }
      volumes:
        - name: config
          configMap: { name: tidemark-nats }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 2Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: tidemark-nats
spec:
  clusterIP: None
  # The servers must find each other to become ready.
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
  ports:
    - { name: client, port: 4222, targetPort: client }
    - { name: route, port: 6222, targetPort: route }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tidemark-nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
---
# Whoever can log in to NATS has the whole cluster.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: tidemark-nats
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
        - podSelector:
            matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
      ports:
        - { port: 4222 }
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: nats }
      ports:
        - { port: 6222 }
