import { unlessAborted } from './abortable.js';

interface Flight<T> {
  result: Promise<T>;
  control: AbortController;
  passengers: number;
}

/** One piece of work a key, shared by all who ask meanwhile. It ends early only if all leave. */
export class SingleFlight<T> {
  private readonly flights = new Map<string, Flight<T>>();

  async join(
    key: string,
    work: (abandoned: AbortSignal) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const flight = this.flights.get(key) ?? this.start(key, work);
    flight.passengers += 1;
    try {
      return await unlessAborted(flight.result, signal);
    } finally {
      flight.passengers -= 1;
      if (flight.passengers === 0) {
        this.forget(key, flight);
        flight.control.abort();
      }
    }
  }

  private start(key: string, work: (abandoned: AbortSignal) => Promise<T>): Flight<T> {
    const control = new AbortController();
    const result = work(control.signal).finally(() => this.forget(key, flight));
    const flight: Flight<T> = { result, control, passengers: 0 };
    this.flights.set(key, flight);
    return flight;
  }

  private forget(key: string, flight: Flight<T>): void {
    if (this.flights.get(key) === flight) this.flights.delete(key);
  }
}
