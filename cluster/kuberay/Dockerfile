# From the root of the repository:
#   docker build -f cluster/kuberay/Dockerfile -t remu-study:1 .
FROM python:3.11-slim

# KubeRay's health probes call wget, and it submits jobs through the dashboard of ray[default].
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md LICENSE /source/
COPY remu_dist /source/remu_dist
RUN pip install --no-cache-dir /source "ray[default]==2.61.0"

# Put your own study and simulator here.
COPY examples/pinene /study

# This file stops Ray asking cloud metadata addresses where it is.
RUN useradd --create-home --uid 1000 remu && echo '{}' > /home/remu/ray_bootstrap_config.yaml
USER 1000
WORKDIR /home/remu
ENV RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0 RAY_memory_monitor_refresh_ms=0
