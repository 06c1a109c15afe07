import { resolve } from 'node:path';

/** Builds against Debian's golang-golang-x-oauth2-dev, and downloads nothing. */
export const GO_ENVIRONMENT = {
  GO111MODULE: 'off',
  GOPATH: '/usr/share/gocode',
  GOPROXY: 'off',
  GOTOOLCHAIN: 'local',
  GOCACHE: resolve('.cache/go'),
  CGO_ENABLED: '0',
};
