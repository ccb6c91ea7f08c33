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
  on-demand: &on-demand
    name: on-demand
    parameters: { home: *home }
    concurrency_limit: 1
    work_pool: *pool

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: *home

deployments:
  - <<: *on-demand
    name: morning
    entrypoint: flows.daily.daily
    parameters: { home: *home, wait: true }
    schedules: [{ cron: "30 10 * * *", timezone: Europe/Madrid }]
  - <<: *on-demand
    name: afternoon
    entrypoint: flows.score.score
    schedules: [{ cron: "15 14 * * *", timezone: Europe/Madrid }]
  - <<: *on-demand
    name: weekly
    entrypoint: flows.challenge.challenge
    schedules: [{ cron: "0 6 * * 1", timezone: Europe/Madrid }]
  - <<: *on-demand
    name: position
    entrypoint: flows.position.position
    schedules: [{ cron: "0 8 * * 1", timezone: Europe/Madrid }]
  - <<: *on-demand
    name: monthly
    entrypoint: flows.outlook.outlook
    schedules: [{ cron: "0 7 5 * *", timezone: Europe/Madrid }]
  - { <<: *on-demand, entrypoint: flows.backfill.backfill }
  - { <<: *on-demand, entrypoint: flows.ingest.ingest }
  - { <<: *on-demand, entrypoint: flows.forecast.forecast }
  - { <<: *on-demand, entrypoint: flows.backtest.backtest }
  - { <<: *on-demand, entrypoint: flows.study.study }
  - { <<: *on-demand, entrypoint: flows.consumption.forecast.consumption_forecast }
  - { <<: *on-demand, entrypoint: flows.consumption.backtest.consumption_backtest }
  - { <<: *on-demand, entrypoint: flows.hedge.hedge }
  - { <<: *on-demand, entrypoint: flows.bid.bid }
  - <<: *on-demand
    name: closing
    entrypoint: flows.close.close
    parameters: { home: *home, download: true }
    schedules: [{ cron: "0 6 15 * *", timezone: Europe/Madrid }]
  - { <<: *on-demand, entrypoint: flows.offer.offer }
