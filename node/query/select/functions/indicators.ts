import type { Transform } from './transforms.ts';

/** How an exponential average starts: with a weight that shrinks towards its own, or as a plain mean. */
export type Warmup = 'exponential' | 'simple' | 'none';

interface Indicator {
  next(value: number): number;
  /** How many points pass before its values mean something. */
  readonly warmupPoints: number;
  readonly dropsInfinity?: boolean;
}

class ExponentialAverage {
  private average = 0;
  private seen = 0;

  constructor(
    private readonly period: number,
    private readonly warmup: Warmup,
    private readonly weight = 2 / (period + 1),
  ) {}

  /** Whether an average of this average should take its values yet. */
  get feedsOn(): boolean {
    return this.seen >= this.period || this.warmup !== 'simple';
  }

  next(value: number): number {
    const { average, seen } = this;
    this.seen++;
    if (seen === 0) this.average = value;
    else if (seen >= this.period) this.average = (value - average) * this.weight + average;
    else if (this.warmup === 'simple') this.average = (average * seen + value) / (seen + 1);
    else this.average = (value - average) * (2 / (seen + 2)) + average;
    return this.average;
  }
}

/** An average, the average of that, and so on. */
function cascade(depth: number, period: number, warmup: Warmup, combine: (averages: number[]) => number): Indicator {
  const levels = Array.from({ length: depth }, () => new ExponentialAverage(period, warmup));
  return {
    warmupPoints: (period - 1) * (warmup === 'simple' ? depth : 1),
    next(value) {
      const averages = [levels[0].next(value)];
      for (let i = 1; i < depth; i++)
        averages[i] = levels[i - 1].feedsOn ? levels[i].next(averages[i - 1]) : averages[i - 1];
      return combine(averages);
    },
  };
}

function tripleExponentialDerivative(period: number, warmup: Warmup): Indicator {
  const smoothed = cascade(3, period, warmup, (averages) => averages[2]);
  let previous = 0;
  return {
    warmupPoints: smoothed.warmupPoints + 1,
    dropsInfinity: true,
    next(value) {
      const before = previous;
      previous = smoothed.next(value);
      return (previous / before - 1) * 100;
    },
  };
}

/** Compares the smoothed rises with the smoothed falls. */
function momentum(period: number, warmup: Warmup, combine: (up: number, down: number) => number): Indicator {
  const rises = new ExponentialAverage(period + 1, warmup, 1 / period);
  const falls = new ExponentialAverage(period + 1, warmup, 1 / period);
  let previous = 0;
  return {
    warmupPoints: period,
    next(value) {
      const change = value - previous;
      previous = value;
      return combine(rises.next(change > 0 ? change : 0), falls.next(change < 0 ? -change : 0));
    },
  };
}

function chandeMomentum(period: number, warmup: Warmup): Indicator {
  if (warmup !== 'none') return momentum(period, warmup, (up, down) => 100 * ((up - down) / (up + down)));
  const size = Math.max(1, period - 1);
  const changes: number[] = [];
  let previous: number | undefined;
  let [seen, up, down] = [0, 0, 0];
  return {
    warmupPoints: period - 1,
    next(value) {
      const change = value - (previous ?? value);
      previous = value;
      if (change > 0) up += change;
      else if (change < 0) down -= change;
      const result = up !== 0 || down !== 0 ? 100 * ((up - down) / (up + down)) : 0;
      const place = seen++ % size;
      const oldest = changes[place] ?? 0;
      if (oldest > 0) up -= oldest;
      else if (oldest < 0) down += oldest;
      changes[place] = change;
      return result;
    },
  };
}

function efficiencyRatio(period: number): Indicator {
  const values: number[] = [];
  const moves: number[] = [];
  let [seen, previous, noise] = [0, 0, 0];
  return {
    warmupPoints: period,
    dropsInfinity: true,
    next(value) {
      const place = seen++ % period;
      const signal = Math.abs(value - (values[place] ?? 0));
      const move = Math.abs(value - previous);
      noise = noise - (moves[place] ?? 0) + move;
      [values[place], moves[place], previous] = [value, move, value];
      return signal === 0 || noise === 0 ? 0 : signal / noise;
    },
  };
}

/** The weights of exponential averages over 2 and 30 points, and the gap between them. */
const SLOWEST_WEIGHT = 2 / 31;
const WEIGHT_SPAN = 56 / 93;

function adaptiveAverage(period: number): Indicator {
  const efficiency = efficiencyRatio(period);
  let [seen, previous, average] = [0, 0, 0];
  return {
    warmupPoints: period,
    dropsInfinity: true,
    next(value) {
      if (seen++ <= period) average = previous;
      previous = value;
      const weight = efficiency.next(value) * WEIGHT_SPAN + SLOWEST_WEIGHT;
      average += weight * weight * (value - average);
      return average;
    },
  };
}

const INDICATORS: Readonly<Record<string, (period: number, warmup: Warmup) => Indicator>> = {
  exponential_moving_average: (period, warmup) => cascade(1, period, warmup, ([single]) => single),
  double_exponential_moving_average: (period, warmup) => cascade(2, period, warmup, ([a, b]) => 2 * a - b),
  triple_exponential_moving_average: (period, warmup) => cascade(3, period, warmup, ([a, b, c]) => 3 * a - 3 * b + c),
  triple_exponential_derivative: tripleExponentialDerivative,
  relative_strength_index: (period, warmup) => momentum(period, warmup, (up, down) => 100 - 100 / (1 + up / down)),
  chande_momentum_oscillator: chandeMomentum,
  kaufmans_efficiency_ratio: efficiencyRatio,
  kaufmans_adaptive_moving_average: adaptiveAverage,
};

/** Whether the function is one of the technical-analysis family. */
export function isIndicator(name: string): boolean {
  return Object.hasOwn(INDICATORS, name);
}

/** Whether the indicator keeps a period of points, rather than running averages alone. */
export function keepsPeriod(name: string, warmup: Warmup): boolean {
  return name.startsWith('kaufmans_') || (name === 'chande_momentum_oscillator' && warmup === 'none');
}

/** The first `holdPoints` points give nothing; -1 holds until the indicator has warmed up. */
export function indicator(name: string, period: number, holdPoints: number, warmup: Warmup): Transform {
  const { next, warmupPoints, dropsInfinity } = INDICATORS[name](period, warmup);
  let held = holdPoints === -1 ? warmupPoints : holdPoints;
  return (value) => {
    const result = next(Number(value));
    return held-- > 0 || (dropsInfinity && Math.abs(result) === Number.POSITIVE_INFINITY) ? undefined : result;
  };
}
