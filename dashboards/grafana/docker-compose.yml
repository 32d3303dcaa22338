# InfluxDB and Grafana for queuelab: `docker compose up -d`, and runs find them by themselves.
# Neither asks for a password to read, so both listen on 127.0.0.1 alone. See docs/grafana.md.
services:
  influxdb:
    image: influxdb:1.12.4
    restart: unless-stopped
    ports:
      - "127.0.0.1:${QUEUELAB_INFLUX_PORT:-8086}:8086"
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
      # Every run adds series, and the default index keeps them all in memory.
      INFLUXDB_DATA_INDEX_VERSION: tsi1
    volumes:
      - influxdb:/var/lib/influxdb
    healthcheck:
      # Healthy means that both databases exist; creating one again changes nothing.
      # queuelab_compose stays empty: it tells a run that this server is meant for it.
      test:
        - CMD
        - curl
        - -fsS
        - http://127.0.0.1:8086/query
        - --data-urlencode
        - q=CREATE DATABASE queuelab; CREATE DATABASE queuelab_compose
      interval: 5s
      timeout: 5s
      retries: 24

  grafana:
    image: grafana/grafana:12.4.10
    restart: unless-stopped
    depends_on:
      influxdb:
        condition: service_healthy
    ports:
      - "127.0.0.1:${QUEUELAB_GRAFANA_PORT:-3000}:3000"
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_MIN_REFRESH_INTERVAL: 1s
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/overview.json
      # The data source's settings. Change them to show another InfluxDB.
      QUEUELAB_SOURCE_URL: ${QUEUELAB_SOURCE_URL:-http://influxdb:8086}
      QUEUELAB_SOURCE_DATABASE: ${QUEUELAB_SOURCE_DATABASE:-queuelab}
      QUEUELAB_SOURCE_TOKEN: ${QUEUELAB_SOURCE_TOKEN:-none:none}
    volumes:
      - grafana:/var/lib/grafana
      - ./provisioning/datasources:/etc/grafana/provisioning/datasources:ro,z
      - ./provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro,z
      - ./dashboards:/etc/grafana/dashboards:ro,z
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 5s
      timeout: 5s
      retries: 24

volumes:
  influxdb:
  grafana:
