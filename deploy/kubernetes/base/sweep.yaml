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
                # Files at URLs pass through here, on their way in and out.
                - { name: scratch, mountPath: /tmp }
              resources:
                requests: { cpu: 100m, memory: 128Mi }
                limits: { memory: 512Mi }
              env:
                # The Job's name tells when it was due, so a pod after midnight keeps its {date}.
                - name: SDMC_KUBERNETES_JOB
                  valueFrom:
                    fieldRef: { fieldPath: "metadata.labels['batch.kubernetes.io/job-name']" }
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
