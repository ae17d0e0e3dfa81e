import { MAX_TIME, type Timestamp } from '../../../../shared/time/range.ts';
import { power } from '../expression/math.ts';
import { FRAME_ROWS, type Rows, RowsBuilder } from '../frames/frame.ts';
import { scalarAt } from '../frames/vector.ts';
import { Holding, type Meter, type Work } from '../meter.ts';
import type { Stage, StageOutput } from '../operators/stage.ts';
import { type Minimum, minimise } from './nelder-mead.ts';

export interface HoltWintersPlan {
  readonly forecastPoints: number;
  /** Points per season; below 2 there are no seasons. */
  readonly season: number;
  readonly withFit: boolean;
  readonly stepNs: bigint;
}

/** Where the search starts for each of the four smoothing factors. */
const GUESSES = [0.3, 0.7];

/** The parameters are the four factors, the first level, the first trend, then one for each point of a season. */
const FIRST_SEASONAL = 6;

const BYTES_PER_POINT = 64;

/** Damped, multiplicative Holt-Winters, fitted to a whole group by least squares. */
export class HoltWintersStage implements Stage {
  private readonly points: { readonly time: Timestamp; readonly value: number }[] = [];
  private readonly holding: Holding;

  constructor(
    private readonly plan: HoltWintersPlan,
    meter: Meter,
  ) {
    this.holding = new Holding(meter);
  }

  push({ times, columns }: Rows): StageOutput {
    this.holding.add(BYTES_PER_POINT * times.length);
    for (let row = 0; row < times.length; row++) {
      const value = scalarAt(columns[0], row);
      if (value !== undefined) this.points.push({ time: times[row], value: Number(value) });
    }
    return [];
  }

  *finish(): StageOutput {
    const { forecastPoints, season } = this.plan;
    const observed = this.points.length < Math.max(2, season) ? [] : this.onGrid();
    if (observed.length > 1) {
      this.holding.add(16 * forecastPoints + 8 * (season + FIRST_SEASONAL) ** 2);
      const { point } = yield* fit(observed, season);
      yield* this.forecast(new Model(observed[0], point), observed.length);
    }
    this.holding.clear();
  }

  private *forecast(model: Model, fittedPoints: number): StageOutput {
    const { forecastPoints, withFit, stepNs } = this.plan;
    const builder = new RowsBuilder(['float']);
    const skipped = withFit ? 0 : fittedPoints;
    const start = withFit ? this.points[0].time : this.points[this.points.length - 1].time + stepNs;
    for (let i = 0; i < fittedPoints + forecastPoints; i++) {
      const value = model.next();
      const time = start + stepNs * BigInt(i - skipped);
      if (i >= skipped && !Number.isNaN(value) && time <= MAX_TIME) builder.push(time, value);
      if (i % FRAME_ROWS === FRAME_ROWS - 1) yield builder.take();
    }
    yield builder.take();
  }

  /** One value for each step, NaN where there is none. Empty if time runs backwards. */
  private onGrid(): Float64Array | [] {
    const { stepNs } = this.plan;
    const stepOf = (time: Timestamp): bigint => time / stepNs + (time % stepNs > stepNs / 2n ? 1n : 0n);
    const first = stepOf(this.points[0].time);
    const length = Number(stepOf(this.points[this.points.length - 1].time) - first) + 1;
    if (length < Math.max(2, this.plan.season)) return [];
    this.holding.add(16 * length);
    const grid = new Float64Array(length).fill(Number.NaN);
    for (const { time, value } of this.points.toReversed()) grid[Number(stepOf(time) - first)] = value;
    return grid;
  }
}

function* fit(observed: ArrayLike<number>, season: number): Work<Minimum> {
  const rest = season < 2 ? plainGuess(observed) : seasonalGuess(observed, season);
  let best: Minimum | undefined;
  for (let corner = 0; ; corner++) {
    const factors = [8, 4, 2, 1].map((bit) => GUESSES[corner & bit ? 1 : 0]);
    const found = yield* minimise((parameters) => squaredError(observed, parameters), [...factors, ...rest]);
    if (best === undefined || found.cost < best.cost) best = found;
    if (corner === 15) return best;
  }
}

function plainGuess(observed: ArrayLike<number>): number[] {
  return [0.5 * observed[0], Number.isNaN(observed[1]) ? 0 : 0.5 * (observed[1] - observed[0])];
}

function seasonalGuess(observed: ArrayLike<number>, season: number): number[] {
  const first = Array.from({ length: season }, (_, i) => observed[i]);
  let level = 0;
  let trend = 0;
  for (const [i, value] of first.entries()) {
    if (!Number.isNaN(value)) level += (1 / season) * value;
    const growth = observed[season + i] - value;
    if (!Number.isNaN(growth)) trend += (1 / (season * season)) * growth;
  }
  return [level, trend, ...first.map((value) => (Number.isNaN(value) ? 0 : value / level))];
}

function squaredError(observed: ArrayLike<number>, parameters: number[]): number {
  const model = new Model(observed[0], parameters);
  let sum = 0;
  for (let i = 0; i < observed.length; i++) {
    const fitted = model.next();
    if (!Number.isNaN(observed[i])) sum += (fitted - observed[i]) ** 2;
  }
  return Number.isNaN(sum) ? Number.POSITIVE_INFINITY : sum;
}

/** Runs on from the first value. As in InfluxDB, it clamps the factors and updates the seasonal parameters in place. */
class Model {
  private step = 0;
  private level: number;
  private trend: number;
  private damping: number;

  constructor(
    private value: number,
    private readonly parameters: number[],
  ) {
    for (let i = 0; i < 4; i++) parameters[i] = Math.min(1, Math.max(0, parameters[i]));
    this.damping = parameters[3];
    this.level = parameters[4];
    this.trend = parameters[5];
  }

  next(): number {
    const step = this.step++;
    if (step === 0) return this.value;
    const { parameters, value, level, trend } = this;
    const [alpha, beta, gamma, phi] = parameters;
    const season = parameters.length - FIRST_SEASONAL;
    const place = season > 0 ? FIRST_SEASONAL + ((2 * step - 2) % season) : 0;
    const past = season > 0 ? parameters[place] : 1;
    const ahead = season > 0 ? parameters[FIRST_SEASONAL + ((3 * step - 2) % season)] : 1;
    const expected = level + phi * trend;
    this.level = alpha * (value / past) + (1 - alpha) * expected;
    this.trend = beta * (this.level - level) + (1 - beta) * phi * trend;
    if (season > 0) parameters[place] = gamma * (value / expected) + (1 - gamma) * past;
    this.value = (this.level + this.damping * this.trend) * ahead;
    this.damping += power(phi, step);
    return this.value;
  }
}
