global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: voltfair
    authorization:
      credentials_file: /etc/prometheus/voltfair-admin-token
    static_configs:
      # One target for each API container, not their load balancer: request counts are per container.
      - targets: ["127.0.0.1:8000"]
