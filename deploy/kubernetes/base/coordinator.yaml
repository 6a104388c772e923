apiVersion: apps/v1
kind: Deployment
metadata:
  name: sdmc-coordinator
spec:
  # Its state is in the store. A second one would be harmless, but would repeat work.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels:
      app.kubernetes.io/component: coordinator
  template:
    metadata:
      labels:
        app.kubernetes.io/component: coordinator
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9411"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: coordinator
          image: sdmc
          # Every address, whether the cluster has IPv4, IPv6 or both.
          args: [coordinator, "--listen=[::]:7411", "--metrics-listen=[::]:9411"]
          ports:
            - { name: grpc, containerPort: 7411 }
            - { name: metrics, containerPort: 9411 }
          # The kubelet's gRPC probes cannot use TLS, and the metrics port never does.
          startupProbe:
            grpc: { port: 9411 }
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            grpc: { port: 9411 }
            timeoutSeconds: 5
          livenessProbe:
            grpc: { port: 9411 }
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
          envFrom:
            - configMapRef: { name: sdmc-settings }
            - secretRef: { name: sdmc-token }
            - secretRef: { name: sdmc-s3 }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: sdmc-coordinator
spec:
  selector:
    app.kubernetes.io/component: coordinator
  ports:
    - { name: grpc, port: 7411, targetPort: grpc }
    - { name: metrics, port: 9411, targetPort: metrics }
