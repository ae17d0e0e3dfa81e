apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tidemark-node
  labels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
spec:
  serviceName: tidemark-nodes
  replicas: 3
  # Members start in any order.
  podManagementPolicy: Parallel
  # Time for a node to take in its hints before a rollout takes the next.
  minReadySeconds: 30
  selector:
    matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
  template:
    metadata:
      labels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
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
      terminationGracePeriodSeconds: 120
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: topology.kubernetes.io/zone
                labelSelector:
                  matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
      containers:
        - name: node
          image: tidemark
          args: [node]
          envFrom:
            - configMapRef: { name: tidemark-settings }
          env:
            - name: TIDEMARK_HTTP_BIND_ADDRESS
              value: ":8086"
            # By this name a pod that has lost its volume takes its old place.
            - name: TIDEMARK_META_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: TIDEMARK_NATS_PASSWORD
              valueFrom: { secretKeyRef: { name: tidemark-credentials, key: nats-password } }
            - name: TIDEMARK_ADMIN_USER
              valueFrom: { secretKeyRef: { name: tidemark-credentials, key: admin-user } }
            - name: TIDEMARK_ADMIN_PASSWORD
              valueFrom: { secretKeyRef: { name: tidemark-credentials, key: admin-password } }
            # Empty, and so unset, unless the cluster copies this label from machines to their pods.
            - name: TIDEMARK_META_ZONE
              valueFrom: { fieldRef: { fieldPath: "metadata.labels['topology.kubernetes.io/zone']" } }
          ports:
            - { name: http, containerPort: 8086 }
          startupProbe:
            httpGet: { path: /ping, port: http }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 150
          readinessProbe:
            httpGet: { path: /ready, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          # Not /ready: a restart does not bring NATS or a peer back.
          livenessProbe:
            httpGet: { path: /ping, port: http }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 6
          # Services go on sending requests for a moment after a pod is told to stop.
          lifecycle:
            preStop:
              exec: { command: [sleep, "5"] }
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /var/lib/tidemark }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: tidemark
spec:
  selector: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
  ports:
    - { name: http, port: 8086, targetPort: http }
---
# Gives each pod a name in DNS, for scraping it or asking it in particular.
apiVersion: v1
kind: Service
metadata:
  name: tidemark-nodes
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
  ports:
    - { name: http, port: 8086, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tidemark-node
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: node }
