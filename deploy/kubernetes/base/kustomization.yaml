# The coordinator, its workers and the overnight sweep. They need two Secrets, `sdmc-token` and
# `sdmc-s3`, which docs/deploy.md describes.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sdmc

resources:
  - namespace.yaml
  - coordinator.yaml
  - worker.yaml
  - sweep.yaml
  - network-policy.yaml

labels:
  - pairs:
      app.kubernetes.io/name: sdmc
    includeTemplates: true

images:
  - name: sdmc
    newName: sdmc
    newTag: 0.2.0

configMapGenerator:
  - name: sdmc-settings
    literals:
      - SDMC_STORE=s3://sdmc/store
      - SDMC_OUT=s3://sdmc/results/{date}.parquet
      - SDMC_COORDINATOR=http://sdmc-coordinator:7411
      - SDMC_LOG_FORMAT=json
  - name: sdmc-sweep
    files:
      - job.toml
