# From the project's root: docker build -f deploy/Dockerfile -t rekey .
FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libssl3 tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --create-home --home-dir /var/lib/rekey rekey
COPY --from=build /src/target/release/rekey /usr/local/bin/
USER 10001
ENV REKEY_BIND=0.0.0.0:8000 REKEY_DATA_DIR=/var/lib/rekey
EXPOSE 8000
ENTRYPOINT ["rekey"]
