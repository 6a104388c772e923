# Only the coordinator gets the key.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sdmc-coordinator
spec:
  template:
    spec:
      containers:
        - name: coordinator
          volumeMounts: [{ name: tls, mountPath: /tls, readOnly: true }]
      volumes:
        - name: tls
          secret: { secretName: sdmc-tls }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sdmc-worker
spec:
  template:
    spec:
      containers:
        - name: worker
          volumeMounts: [{ name: tls, mountPath: /tls, readOnly: true }]
      volumes:
        - name: tls
          secret: { secretName: sdmc-tls, items: [{ key: ca.crt, path: ca.crt }] }
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: sdmc-sweep
spec:
  jobTemplate:
    spec:
      template:
        spec:
          containers:
            - name: sweep
              volumeMounts: [{ name: tls, mountPath: /tls, readOnly: true }]
          volumes:
            - name: tls
              secret: { secretName: sdmc-tls, items: [{ key: ca.crt, path: ca.crt }] }
