apiVersion: v1
kind: Namespace
metadata:
  name: sdmc
  labels:
    pod-security.kubernetes.io/enforce: restricted
