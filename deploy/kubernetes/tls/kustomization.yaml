# The base, with TLS to the coordinator. It needs a Secret `sdmc-tls` with tls.crt, tls.key and
# ca.crt, as cert-manager writes them, for the name `sdmc-coordinator`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: sdmc

resources:
  - ../base

configMapGenerator:
  - name: sdmc-settings
    behavior: merge
    literals:
      - SDMC_COORDINATOR=https://sdmc-coordinator:7411
      - SDMC_TLS_CA=/tls/ca.crt
      - SDMC_TLS_CERT=/tls/tls.crt
      - SDMC_TLS_KEY=/tls/tls.key

patches:
  - path: mounts.yaml
