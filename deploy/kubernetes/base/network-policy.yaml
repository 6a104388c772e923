# Nothing comes in, and only DNS, the coordinator and HTTPS (the store) go out. If your store is on
# another port, add it below.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sdmc
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: sdmc
  policyTypes: [Ingress, Egress]
  egress:
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
        - { port: 443, protocol: TCP }
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/component: coordinator
      ports: [{ port: 7411, protocol: TCP }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: sdmc-coordinator
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/component: coordinator
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: sdmc
      ports: [{ port: 7411, protocol: TCP }]
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports: [{ port: 9411, protocol: TCP }]
