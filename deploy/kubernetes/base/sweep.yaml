# Submits job.toml, follows it, and writes the results to SDMC_OUT.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: sdmc-sweep
spec:
  schedule: "0 18 * * 1-5"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 14400
  jobTemplate:
    spec:
      activeDeadlineSeconds: 79200
      # A new pod submits again, and its job shares all the tasks of the first.
      backoffLimit: 4
      podFailurePolicy:
        rules:
          - action: Ignore
            onPodConditions: [{ type: DisruptionTarget, status: "True" }]
          - action: FailJob
            onExitCodes: { operator: In, values: [2] }
      template:
        metadata:
          labels:
            app.kubernetes.io/component: sweep
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            seccompProfile: { type: RuntimeDefault }
          containers:
            - name: sweep
              image: sdmc
              args: [run, /job/job.toml]
              volumeMounts:
                - { name: job, mountPath: /job, readOnly: true }
                # CSV and reports are written here before they are uploaded.
                - { name: scratch, mountPath: /tmp }
              resources:
                requests: { cpu: 100m, memory: 128Mi }
                limits: { memory: 512Mi }
              envFrom:
                - configMapRef: { name: sdmc-settings }
                - secretRef: { name: sdmc-token }
                - secretRef: { name: sdmc-s3 }
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
          volumes:
            - name: job
              configMap: { name: sdmc-sweep }
            - name: scratch
              emptyDir: {}
