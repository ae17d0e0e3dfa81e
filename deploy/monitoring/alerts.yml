# Alert rules for Prometheus. docs/monitoring.md describes the metrics.
groups:
  # Every member reports on the whole cluster, and one that is cut off sees all the others down. So these take the median.
  - name: tidemark-cluster
    rules:
      - alert: TidemarkNodeDown
        expr: quantile by (job) (0.5, tidemark_meta_nodes_down) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "A data node of {{ $labels.job }} is down"
          description: "`tidemark-ctl show` names it. The other nodes queue its writes until it returns."

      - alert: TidemarkCoordinatorDown
        expr: quantile by (job) (0.5, tidemark_meta_coordinators_down) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A coordinator of {{ $labels.job }} is down"
          description: "While none is up, schema changes and writes that need a new shard group fail."

      - alert: TidemarkShardsUnavailable
        expr: quantile by (job) (0.5, tidemark_meta_unavailable_shards) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Shards of {{ $labels.job }} have no live replica"
          description: "Queries and writes that touch them fail. Bring back one of their owners."

      - alert: TidemarkShardsUnderReplicated
        expr: quantile by (job) (0.5, tidemark_meta_under_replicated_shards) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Shards of {{ $labels.job }} have too few sound replicas"
          description: "An owner is down or awaits repair. `tidemark-ctl show-shards` lists the owners."

  - name: tidemark-processes
    rules:
      - alert: TidemarkUnreachable
        expr: up{job=~"tidemark.*"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Prometheus cannot scrape {{ $labels.instance }}"
          description: "The process is down, or cut off from Prometheus."

      - alert: TidemarkRestarting
        expr: resets(tidemark_runtime_uptime_seconds[30m]) > 2
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps restarting"
          description: "Read the end of its log, and the kernel's for a lack of memory."

      - alert: TidemarkNatsDisconnected
        expr: tidemark_rpc_live_connections < 2
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has lost NATS"
          description: "It reaches no other member until it reconnects."

      - alert: TidemarkMetadataLagging
        expr: tidemark_meta_lag > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is behind on metadata"
          description: "It may not know of new shards, users or deletes. A full disk is the usual cause."

      - alert: TidemarkClockSkew
        expr: tidemark_meta_max_clock_skew_seconds > 2
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.instance }} differs from a peer's"
          description: "Of two writes of one point through different nodes, the earlier may win. Check NTP."

      - alert: TidemarkEventLoopSlow
        expr: tidemark_runtime_event_loop_delay_p99_seconds > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is slow to respond"
          description: "It lacks CPU, or its disk is slow to read. SHOW QUERIES lists what runs."

      - alert: TidemarkActorFailing
        expr: increase(tidemark_actor_restarts_total[10m]) > 3
        labels: { severity: critical }
        annotations:
          summary: "A {{ $labels.kind }} actor on {{ $labels.instance }} keeps failing"
          description: 'The log has the cause under "Actor failed".'

  - name: tidemark-data
    rules:
      - alert: TidemarkWritesFailing
        expr: rate(tidemark_write_error_total[2m]) + rate(tidemark_write_timeout_total[2m]) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Writes through {{ $labels.instance }} are failing"
          description: "Too few owners store them in time. The replies to clients say why."

      - alert: TidemarkHandoffBacklog
        expr: tidemark_hh_node_queue_total_size > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has long held writes for node {{ $labels.node }}"
          description: "That node is down or cannot keep up. Past [hinted-handoff] max-size, repair has to take over."

      - alert: TidemarkHintsLost
        expr: >-
          increase(tidemark_hh_write_overflow_total[10m])
          + increase(tidemark_hh_write_expired_total[10m])
          + increase(tidemark_hh_write_dropped_total[10m])
          + increase(tidemark_hh_write_blocked_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} could not keep writes for another node"
          description: 'The replicas are marked for repair. A write at consistency "any" may have had no other copy.'

      - alert: TidemarkRepairsFailing
        expr: rate(tidemark_ae_errors_total[15m]) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Repairs on {{ $labels.instance }} keep failing"
          description: 'The log has the cause under "Repair will be tried again".'

      - alert: TidemarkShardDamaged
        expr: tidemark_storage_damaged_shards > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has a damaged shard"
          description: "It is not yet restored from a replica. Check the disk; without a replica, restore a backup."

      - alert: TidemarkDiskFilling
        expr: tidemark_storage_disk_free_bytes / tidemark_storage_disk_total_bytes < 0.15
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The disk of {{ $labels.instance }} is over 85% full"
          description: "Writes are refused at [data] max-disk-usage. Add room or nodes, or shorten a retention policy."

      - alert: TidemarkDiskFull
        expr: tidemark_storage_disk_full == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} refuses writes for lack of disk"
          description: "Add room, or drop shards."

      - alert: TidemarkContinuousQueriesFailing
        expr: rate(tidemark_cq_query_fail_total[15m]) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Continuous queries on {{ $labels.instance }} keep failing"
          description: "The log names the query and the cause."

      - alert: TidemarkSubscriptionsFailing
        expr: rate(tidemark_subscriber_write_failures_total{destination=""}[5m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Subscribers of {{ $labels.instance }} are missing writes"
          description: 'The log names the destination under "Failed to write to a subscriber".'

      - alert: TidemarkMovesFailing
        expr: rate(tidemark_rebalance_errors_total[15m]) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "Moves of shards on {{ $labels.instance }} keep failing"
          description: "`tidemark-ctl copy-shard-status` lists the moves."
