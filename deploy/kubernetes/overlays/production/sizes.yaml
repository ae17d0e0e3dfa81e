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
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 1Gi }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: tidemark-node
spec:
  replicas: 3
  template:
    spec:
      containers:
        - name: node
          resources:
            requests: { cpu: "2", memory: 4Gi }
            limits: { memory: 4Gi }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 100Gi }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: tidemark-backups
spec:
  resources:
    requests: { storage: 200Gi }
