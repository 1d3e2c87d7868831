# What single.yaml and cluster.yaml have in common.
services:
  faultline:
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
      args: {BASE: "${FAULTLINE_BASE:-debian:12-slim}"}
    restart: unless-stopped
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # A backup is staged here.
    tmpfs: [/tmp]

  gateway:
    extends: faultline
    # It is a pipeline, whose shell would not stop for SIGTERM as process 1.
    init: true
    healthcheck: {disable: true}
