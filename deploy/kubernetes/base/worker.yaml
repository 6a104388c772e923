apiVersion: apps/v1
kind: Deployment
metadata:
  name: sdmc-worker
spec:
  # A full cluster has no room for a new worker until an old one has gone.
  strategy:
    rollingUpdate: { maxSurge: 0, maxUnavailable: 25% }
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
      priorityClassName: sdmc-worker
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
            requests: { cpu: "1", memory: 1536Mi }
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
# Just below other pods, so that a worker gives way to the coordinator and to the sweep's pod. It
# loses only the tasks under way.
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: sdmc-worker
value: -1
preemptionPolicy: Never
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
