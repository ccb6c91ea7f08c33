# The deployments of `vispera serve`, for a Prefect work pool. See docs/deployment.md.
# Workers need Víspera installed and the home mounted at the path below.
name: vispera

definitions:
  home: &home /var/lib/vispera
  pool: &pool
    name: vispera
    job_variables:
      env:  # a worker imports Prefect before Víspera can switch its telemetry off
        DO_NOT_TRACK: "true"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: *home

deployments:
  - name: morning
    entrypoint: flows.daily.daily
    parameters: { home: *home, wait: true }
    schedules: [{ cron: "30 10 * * *", timezone: Europe/Madrid }]
    concurrency_limit: 1
    work_pool: *pool

  - name: afternoon
    entrypoint: flows.score.score
    parameters: { home: *home }
    schedules: [{ cron: "15 14 * * *", timezone: Europe/Madrid }]
    concurrency_limit: 1
    work_pool: *pool

  - name: weekly
    entrypoint: flows.challenge.challenge
    parameters: { home: *home }
    schedules: [{ cron: "0 6 * * 1", timezone: Europe/Madrid }]
    concurrency_limit: 1
    work_pool: *pool

  - name: position
    entrypoint: flows.position.position
    parameters: { home: *home }
    schedules: [{ cron: "0 8 * * 1", timezone: Europe/Madrid }]
    concurrency_limit: 1
    work_pool: *pool

  - name: monthly
    entrypoint: flows.outlook.outlook
    parameters: { home: *home }
    schedules: [{ cron: "0 7 5 * *", timezone: Europe/Madrid }]
    concurrency_limit: 1
    work_pool: *pool

  - name: on-demand
    entrypoint: flows.backfill.backfill
    parameters: { home: *home }
    concurrency_limit: 1
    work_pool: *pool
