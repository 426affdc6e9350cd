# NOT BUILT WITH DOCKER ITSELF: docs/deployment.md says what was tested.
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
# The image holds what the package holds, with the dependencies that the lock file names.
RUN npm pack && tar -xzf vouchline-*.tgz && cp package-lock.json package/
RUN cd package && npm ci --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
COPY --from=build /source/package /opt/vouchline
RUN ln -s /opt/vouchline/dist/cli/main.js /usr/local/bin/vouchline \
  && install -d -o node -g node -m 700 /data
# A published port cannot reach a container's loopback. SIP still hears only sip.proxies.
ENV VOUCHLINE_HTTP_LISTEN=0.0.0.0:8470 \
  VOUCHLINE_SIP_LISTEN=0.0.0.0:5470 \
  VOUCHLINE_SIP_OUTBOUND_LISTEN=0.0.0.0:5471 \
  VOUCHLINE_P2P_LISTEN=0.0.0.0:4470
USER node
VOLUME /data
WORKDIR /data
EXPOSE 8470 5470 5470/udp 5471 5471/udp 4470
HEALTHCHECK --start-period=20s --timeout=5s \
  CMD ["node", "/opt/vouchline/examples/deploy/healthcheck.mjs", "/data"]
ENTRYPOINT ["vouchline"]
CMD ["serve", "--dir", "/data"]
