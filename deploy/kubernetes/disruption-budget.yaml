apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: faultline
  labels: {app.kubernetes.io/name: faultline}
spec:
  maxUnavailable: 1
  # While the database is away no pod is ready, and that must not keep a node from being drained.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: faultline}
