FROM python:3.11-slim
COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY data_catalog /src/data_catalog
COPY models /src/models
COPY tasks /src/tasks
COPY flows /src/flows
RUN pip install --no-cache-dir --constraint /src/constraints.txt "/src[sample]" && rm -r /src
COPY deployments/prefect.yaml /app/prefect.yaml
WORKDIR /app
ENV FACTORCAST_HOME=/data NUMBA_CACHE_DIR=/data/kernels \
    DO_NOT_TRACK=1 PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
