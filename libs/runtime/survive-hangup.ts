/** SIGHUP asks a service to reload. It must not kill one that is still starting, or draining. */
export function surviveHangup(): void {
  process.on('SIGHUP', () => undefined);
}
