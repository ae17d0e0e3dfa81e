# Scrapes the trial cluster that `tidemark cluster` starts. For another, list its nodes and coordinators.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The rules expect the job's name to start with "tidemark". Give each cluster a job of its own.
  - job_name: tidemark
    # Under [http] auth-enabled, /metrics needs an admin:
    # basic_auth: { username: root, password_file: /etc/prometheus/tidemark-password }
    static_configs:
      - targets: ["127.0.0.1:8086", "127.0.0.1:8087", "127.0.0.1:8088", "127.0.0.1:8091"]
