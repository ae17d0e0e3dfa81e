apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tidemark-coordinator
  labels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
spec:
  serviceName: tidemark-coordinators
  replicas: 3
  # Members start in any order.
  podManagementPolicy: Parallel
  # Time for the lease to settle before a rollout takes the next coordinator.
  minReadySeconds: 10
  selector:
    matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
  template:
    metadata:
      labels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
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
                  matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
      containers:
        - name: coordinator
          image: tidemark
          args: [coordinator]
          envFrom:
            - configMapRef: { name: tidemark-settings }
          env:
            - name: TIDEMARK_HTTP_BIND_ADDRESS
              value: ":8091"
            # By this name a pod that has lost its volume takes its old place.
            - name: TIDEMARK_META_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: TIDEMARK_NATS_PASSWORD
              valueFrom: { secretKeyRef: { name: tidemark-credentials, key: nats-password } }
          ports:
            - { name: http, containerPort: 8091 }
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
            requests: { cpu: 100m, memory: 512Mi }
            limits: { memory: 512Mi }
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
          requests: { storage: 2Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: tidemark-admin
spec:
  selector: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
  ports:
    - { name: http, port: 8091, targetPort: http }
---
# Gives each pod a name in DNS, for scraping it or asking it in particular.
apiVersion: v1
kind: Service
metadata:
  name: tidemark-coordinators
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
  ports:
    - { name: http, port: 8091, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: tidemark-coordinator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: coordinator }
