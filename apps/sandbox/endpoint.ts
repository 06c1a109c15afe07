import type { Clock } from '#libs/runtime/clock.js';
import type { Reply, SandboxRequest } from './exchange.js';
import { faultReply, type Fault } from './fault.js';

export interface Hold {
  /** Resolves once a request is being held. */
  arrived: Promise<SandboxRequest>;
  /** Lets it go on. Before any has arrived, it withdraws the hold. */
  release(): void;
}

/** At `request`, nothing has been done yet. At `reply`, the work is done and the answer waits. */
export type HoldStage = 'request' | 'reply';

interface WaitingHold {
  stage: HoldStage;
  take(request: SandboxRequest, resume: () => void): void;
}

/** One of the three services, with the ways a test can disturb it. */
export class Endpoint {
  /** Every request that has arrived, whatever became of it. */
  requests = 0;
  private delayMs = 0;
  private fault?: Fault;
  private faultsLeft = 0;
  private readonly holds = new Set<WaitingHold>();
  private readonly hung = new Set<() => void>();

  constructor(
    private readonly service: { answer(request: SandboxRequest): Reply },
    private readonly clock: Clock,
  ) {}

  delay(delayMs: number): void {
    this.delayMs = delayMs;
  }

  /** Requests that hung under the previous fault meet this one. */
  fail(fault: Fault | undefined): void {
    this.fault = fault;
    this.faultsLeft = fault?.times ?? Infinity;
    for (const resume of this.hung) resume();
  }

  /** Ends the delay and the fault. Hung requests are then answered as usual. */
  clear(): void {
    this.delay(0);
    this.fail(undefined);
  }

  /** Holds the next request, and only that one. Call it again to hold more. */
  hold(stage: HoldStage = 'request'): Hold {
    let release: () => void;
    const arrived = new Promise<SandboxRequest>((resolve) => {
      const hold: WaitingHold = {
        stage,
        take(request, resume) {
          release = resume;
          resolve(request);
        },
      };
      this.holds.add(hold);
      release = () => this.holds.delete(hold);
    });
    return { arrived, release: () => release() };
  }

  /** `undefined` means no reply: the service is down, or the client left while it waited. */
  async serve(request: SandboxRequest, clientLeft: AbortSignal): Promise<Reply | undefined> {
    this.requests += 1;
    await this.waitIfHeld('request', request);
    if (this.delayMs > 0 && !clientLeft.aborted) await this.pause(clientLeft);
    let fault = this.nextFault();
    while (fault?.kind === 'hang' && !clientLeft.aborted) {
      if (await this.hang(clientLeft)) fault = this.nextFault();
    }
    if (clientLeft.aborted || fault?.kind === 'down') return undefined;

    const reply = fault ? faultReply(fault, request) : this.service.answer(request);
    await this.waitIfHeld('reply', request);
    return reply;
  }

  private nextFault(): Fault | undefined {
    if (this.faultsLeft === 0) return undefined;
    this.faultsLeft -= 1;
    return this.fault;
  }

  private pause(clientLeft: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.clock.after(this.delayMs, resolve);
      clientLeft.addEventListener('abort', () => {
        cancel();
        resolve();
      });
    });
  }

  /** Resolves to whether the client is still there. */
  private hang(clientLeft: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const resume = (): void => {
        this.hung.delete(resume);
        resolve(!clientLeft.aborted);
      };
      this.hung.add(resume);
      clientLeft.addEventListener('abort', resume);
    });
  }

  private async waitIfHeld(stage: HoldStage, request: SandboxRequest): Promise<void> {
    const hold = [...this.holds].find((each) => each.stage === stage);
    if (!hold) return;
    this.holds.delete(hold);
    await new Promise<void>((resume) => hold.take(request, resume));
  }
}
