# Three servers on a PostgreSQL of yours. docs/operations.md gives the secrets that they need.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]
images:
  # Where you have pushed the image of deploy/Dockerfile.
  - {name: faultline, newName: faultline, newTag: 0.1.0}
