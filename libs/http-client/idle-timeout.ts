/**
 * How long a server leaves an idle connection open, as far as it has been seen to. A request that
 * crosses the server's close looks just like one whose reply was lost, so none is sent near it.
 */
export class IdleTimeout {
  private longestOpenMs: number;
  private earliestClose = { idleMs: Infinity, forgetAtMs: 0 };

  constructor(
    /** What any server is taken to allow, until this one shows otherwise. */
    assumedMs: number,
    /** A close may be a restart and not a time-out, so it counts only for this long. */
    private readonly memoryMs: number,
  ) {
    this.longestOpenMs = assumedMs;
  }

  /** Half of the time-out: the rest is for delays on the way and at either end. */
  safeMs(nowMs: number): number {
    return Math.min(this.longestOpenMs, this.closesAfterMs(nowMs)) / 2;
  }

  closesAfterMs(nowMs: number): number {
    return nowMs < this.earliestClose.forgetAtMs ? this.earliestClose.idleMs : Infinity;
  }

  sawOpen(idleMs: number): void {
    this.longestOpenMs = Math.max(this.longestOpenMs, idleMs);
  }

  sawClosed(idleMs: number, nowMs: number): void {
    this.longestOpenMs = Math.min(this.longestOpenMs, idleMs);
    if (idleMs <= this.closesAfterMs(nowMs))
      this.earliestClose = { idleMs, forgetAtMs: nowMs + this.memoryMs };
  }
}
