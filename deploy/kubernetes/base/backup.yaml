apiVersion: batch/v1
kind: CronJob
metadata:
  name: tidemark-backup
spec:
  schedule: "0 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      # Only a pod that was killed or evicted is tried again. Status 1 may be a backup that was made while a node was
      # down, and a repeat at once would only add another that is as incomplete.
      podFailurePolicy:
        rules:
          - action: FailJob
            onExitCodes: { operator: In, values: [1] }
      template:
        metadata:
          labels: { app.kubernetes.io/name: tidemark, app.kubernetes.io/component: backup }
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
          restartPolicy: Never
          containers:
            - name: backup
              image: tidemark
              command: [tidemark-ctl]
              args: [-bind, "tidemark-admin:8091", -user, $(ADMIN_USER), backup, -keep, "14", /backups]
              env:
                - name: ADMIN_USER
                  valueFrom: { secretKeyRef: { name: tidemark-credentials, key: admin-user } }
                - name: INFLUX_PASSWORD
                  valueFrom: { secretKeyRef: { name: tidemark-credentials, key: admin-password } }
              resources:
                requests: { cpu: 100m, memory: 256Mi }
                limits: { memory: 512Mi }
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
              volumeMounts:
                - { name: backups, mountPath: /backups }
          volumes:
            - name: backups
              persistentVolumeClaim: { claimName: tidemark-backups }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: tidemark-backups
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 40Gi }
