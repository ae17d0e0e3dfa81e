apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tidemark-nats
spec:
  template:
    spec:
      containers:
        - name: nats
          resources:
            requests: { cpu: 50m, memory: 256Mi }
            limits: { memory: 256Mi }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tidemark-coordinator
spec:
  replicas: 1
  template:
    spec:
      containers:
        - name: coordinator
          resources:
            requests: { cpu: 50m, memory: 256Mi }
            limits: { memory: 256Mi }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tidemark-node
spec:
  template:
    spec:
      containers:
        - name: node
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 512Mi }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 5Gi }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: tidemark-backups
spec:
  resources:
    requests: { storage: 10Gi }
