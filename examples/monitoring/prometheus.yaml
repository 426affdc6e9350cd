global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  # The alerts expect this job's name.
  - job_name: vouchline
    authorization:
      # Holds the output of "vouchline token create --role proxy".
      credentials_file: vouchline.token
    static_configs:
      - targets: ["127.0.0.1:8470"]
