FROM python:3.11.15-slim-trixie AS base

FROM base AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY migrations migrations
COPY workers workers
COPY app app
RUN python -m venv /opt/voltfair \
    && /opt/voltfair/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM base
# `voltfair backup` needs this client for TLS. Keep its major version equal to the server's in docker-compose.yml.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin voltfair \
    && install --directory --owner voltfair --group voltfair --mode 700 /backups
COPY --from=build /opt/voltfair /opt/voltfair
ENV PATH=/opt/voltfair/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
EXPOSE 8000
CMD ["voltfair", "api", "--host", "0.0.0.0"]
