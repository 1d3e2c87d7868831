# For compose/single.yaml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  # The rules know the job by this name.
  - job_name: faultline
    static_configs:
      - targets: ["faultline:7451"]
