import { type Hop, MemoryNetwork } from '../../shared/transport/memory.ts';
import type { SeededRandom } from '../support/seeded-random.ts';
import type { ProcessClock, VirtualClock } from '../support/virtual-clock.ts';

/** Each is the chance that it happens to a message. */
export interface Weather {
  readonly loss: number;
  readonly duplication: number;
  /** A message that is held back is overtaken by later ones. */
  readonly delay: number;
}

export const FAIR_WEATHER: Weather = { loss: 0, duplication: 0, delay: 0 };

/** The longest that a message takes in fair weather. */
export const MAX_LATENCY_MS = 3;
const MAX_DELAY_MS = 3000;

/** A network with latency and faults, all drawn from one seed. */
export class SimulatedNetwork {
  readonly memory: MemoryNetwork;
  weather = FAIR_WEATHER;
  /** Says which messages vanish without a trace, as in a partition. */
  readonly blackHoles = new Set<(hop: Hop) => boolean>();
  /** The clock of each process, which holds its messages while it is paused. */
  readonly receivers = new Map<string, ProcessClock>();
  private readonly lastArrivalMs = new Map<string, number>();

  constructor(
    private readonly clock: VirtualClock,
    private readonly random: SeededRandom,
  ) {
    this.memory = new MemoryNetwork({ carry: (hop, deliver) => this.carry(hop, deliver) });
  }

  private carry(hop: Hop, deliver: () => void): void {
    const { random, weather } = this;
    for (const swallows of this.blackHoles) if (swallows(hop)) return;
    if (random.chance(weather.loss)) return;
    const receiver = this.receivers.get(hop.to);
    const arrive = (): void => receiver?.whenRunning(deliver);
    if (random.chance(weather.duplication)) this.clock.after(random.fraction() * MAX_DELAY_MS, arrive);
    this.clock.after(
      random.chance(weather.delay) ? random.fraction() * MAX_DELAY_MS : this.latencyInOrder(hop),
      arrive,
    );
  }

  private latencyInOrder({ from, to, lane }: Hop): number {
    const path = `${from} ${to} ${lane}`;
    const nowMs = this.clock.monotonicMs();
    const earliestMs = (this.lastArrivalMs.get(path) ?? 0) + 0.001;
    const arrivalMs = Math.max(earliestMs, nowMs + 0.1 + this.random.fraction() ** 3 * (MAX_LATENCY_MS - 0.2));
    this.lastArrivalMs.set(path, arrivalMs);
    return arrivalMs - nowMs;
  }
}
