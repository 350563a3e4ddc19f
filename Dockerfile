ARG NODE=node:24-slim

FROM ${NODE} AS build
WORKDIR /opt/stirgate
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${NODE}
ENV NODE_ENV=production
COPY --from=build /opt/stirgate/node_modules /opt/stirgate/node_modules
COPY --from=build /opt/stirgate/dist /opt/stirgate/dist
COPY --from=build /opt/stirgate/policies /opt/stirgate/policies
COPY --from=build /opt/stirgate/deploy /opt/stirgate/deploy
COPY --from=build /opt/stirgate/certs /opt/stirgate/certs
COPY --from=build /opt/stirgate/package.json /opt/stirgate/stirgate.yaml /opt/stirgate/LICENSE /opt/stirgate/
RUN ln -s /opt/stirgate/dist/cli.js /usr/local/bin/stirgate && install -d -o node -g node /var/lib/stirgate

# The set-up lives here: stirgate.yaml, policies/, certs/ and data/. Mount your own over it.
USER node
WORKDIR /var/lib/stirgate
RUN stirgate init .
VOLUME /var/lib/stirgate

EXPOSE 5060/udp 5060/tcp 5061/tcp 8080/tcp
# Change this along with http.listen.
ENV HEALTH_URL=http://127.0.0.1:8080/healthz
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(process.env.HEALTH_URL).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["stirgate"]
CMD ["serve"]
