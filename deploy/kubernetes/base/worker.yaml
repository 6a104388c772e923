apiVersion: apps/v1
kind: Deployment
metadata:
  name: sdmc-worker
spec:
  selector:
    matchLabels:
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/component: worker
    spec:
      # A worker finishes or hands back its tasks within 25 seconds of SIGTERM.
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: sdmc
          args: [worker]
          # The CPU limit sets its number of threads.
          resources:
            requests: { cpu: "2", memory: 1536Mi }
            limits: { cpu: "2", memory: 1536Mi }
          envFrom:
            - configMapRef: { name: sdmc-settings }
            - secretRef: { name: sdmc-token }
            - secretRef: { name: sdmc-s3 }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
# A worker with tasks uses all its CPU and one without uses none, so CPU tracks the queue.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: sdmc-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: sdmc-worker }
  minReplicas: 1
  maxReplicas: 50
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 40 }
  behavior:
    # Long enough to keep the workers through a stage of one task.
    scaleDown: { stabilizationWindowSeconds: 300 }
