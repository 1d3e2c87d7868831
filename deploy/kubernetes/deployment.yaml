apiVersion: apps/v1
kind: Deployment
metadata:
  name: faultline
  labels: {app.kubernetes.io/name: faultline}
spec:
  replicas: 3
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/name: faultline}
  template:
    metadata:
      labels: {app.kubernetes.io/name: faultline}
    spec:
      automountServiceAccountToken: false
      # They would fill the environment with variables that begin with FAULTLINE_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 7450
        runAsGroup: 7450
        fsGroup: 7450
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: faultline}
      containers:
        - name: faultlined
          image: faultline
          args:
            - --advertise=$(POD_IP):7450
            - --tokens=/etc/faultline/tokens.d/tokens
            - --tls-cert=/etc/faultline/tls/tls.crt
            - --tls-key=/etc/faultline/tls/tls.key
            # Servers call each other by address, and all show the Service's certificate.
            - --peer-ca=/etc/faultline/tls/ca.crt
            - --peer-name=faultline
          env:
            - name: POD_IP
              valueFrom:
                fieldRef: {fieldPath: status.podIP}
            - name: FAULTLINE_DATABASE
              valueFrom:
                secretKeyRef: {name: faultline-database, key: url}
          ports:
            - {name: grpc, containerPort: 7450}
            - {name: https, containerPort: 7451}
          startupProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            periodSeconds: 2
            failureThreshold: 150
          # Not /readyz: a restart does not bring the database back.
          livenessProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 2
          lifecycle:
            # The Service must have dropped this pod before its gateways look for another.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            # The server takes on no further plant past three quarters of this.
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tls, mountPath: /etc/faultline/tls, readOnly: true}
            # A whole folder, as a single mounted file would not follow its secret.
            - {name: tokens, mountPath: /etc/faultline/tokens.d, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tls
          secret: {secretName: faultline-tls, defaultMode: 0440}
        - name: tokens
          secret: {secretName: faultline-tokens, defaultMode: 0440}
        - name: tmp
          emptyDir: {}
