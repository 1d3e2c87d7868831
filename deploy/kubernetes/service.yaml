apiVersion: v1
kind: Service
metadata:
  name: faultline
  labels: {app.kubernetes.io/name: faultline}
spec:
  selector: {app.kubernetes.io/name: faultline}
  ports:
    - {name: grpc, port: 7450, targetPort: grpc, appProtocol: tls}
    - {name: https, port: 7451, targetPort: https, appProtocol: https}
