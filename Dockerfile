ARG NODE_IMAGE=node:24-slim

FROM ${NODE_IMAGE} AS build
# True if the context brings its own node_modules and dist, as it must where a build has no network.
ARG PREBUILT=false
WORKDIR /source
COPY package.json package-lock.json ./
RUN ${PREBUILT} || npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN (${PREBUILT} || npm run build) && node scripts/containers/stage.mjs /staged

FROM ${NODE_IMAGE}
COPY --from=build /staged /opt/tidemark
RUN mkdir -p /var/lib/tidemark && chown 1000:1000 /var/lib/tidemark
# With an arena for each thread, glibc would keep much freed memory, which counts against the container's limit.
ENV PATH=/opt/tidemark/bin:${PATH} \
    NODE_OPTIONS=--require=/opt/tidemark/deploy/docker/signals.cjs \
    MALLOC_ARENA_MAX=2 \
    TIDEMARK_DATA_DIR=/var/lib/tidemark \
    TIDEMARK_HTTP_BIND_ADDRESS=:8086
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /var/lib/tidemark
EXPOSE 8086 8091
HEALTHCHECK --interval=10s --timeout=10s --start-period=2m CMD ["node", "/opt/tidemark/deploy/docker/health-check.cjs"]
ENTRYPOINT ["tidemark"]
CMD ["serve"]
