#   docker build -t moex-token-broker .
#   docker build -t moex-token-signer --target signer .
ARG NODE_VERSION=26
# To pull from a mirror, pass both with --build-arg. Each is Debian with Node in /usr/local.
ARG BUILD_IMAGE=node:${NODE_VERSION}-bookworm
ARG RUNTIME_IMAGE=node:${NODE_VERSION}-bookworm-slim

FROM ${BUILD_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
# No install script runs. pkcs11js is compiled by name, against the headers in this image.
RUN npm ci --omit=dev --ignore-scripts \
  && npm run --prefix node_modules/pkcs11js build -- --nodedir=/usr/local \
  && node -e "require('pkcs11js')"

FROM ${BUILD_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json tsconfig.build.json ./
COPY libs libs
COPY apps apps
RUN npx tsc -p tsconfig.build.json

FROM ${RUNTIME_IMAGE} AS runtime
RUN apt-get update \
  && apt-get install -y --no-install-recommends tini \
  && rm -rf /var/lib/apt/lists/* /usr/local/lib/node_modules /usr/local/bin/npm /usr/local/bin/npx \
  && install -d -o 1000 -g 1000 /var/lib/moex
ENV NODE_ENV=production
WORKDIR /app
# Owned by root, so that the process cannot change its own code.
COPY package.json LICENSE ./
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist/libs dist/libs
COPY --from=build /app/dist/apps dist/apps
RUN chmod 755 dist/apps/cli/main.js \
  && ln -s /app/dist/apps/cli/main.js /usr/local/bin/moex-token-broker
# Node as process 1 would not reap what a signing tool or an HSM library leaves behind.
ENTRYPOINT ["tini", "--", "node", "/app/dist/apps/cli/main.js"]

FROM runtime AS signer
RUN apt-get update \
  && apt-get install -y --no-install-recommends openssl libengine-gost-openssl \
  && rm -rf /var/lib/apt/lists/* \
  && openssl engine gost
# A number, since Kubernetes cannot tell that a name is not root.
USER 1000:1000
EXPOSE 8444 9465
CMD ["signer", "--config", "/etc/moex/config/signer.yaml"]

# Last, and so the default target.
FROM runtime AS broker
USER 1000:1000
EXPOSE 8443 9464
CMD ["serve", "--config", "/etc/moex/config/broker.yaml"]
