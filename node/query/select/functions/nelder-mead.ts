import type { Work } from '../meter.ts';

const MAX_ITERATIONS = 1000;
const TOLERANCE = 1e-4;

type Cost = (point: number[]) => number;

export interface Minimum {
  readonly point: number[];
  readonly cost: number;
}

/**
 * The Nelder-Mead simplex search. `cost` may change the point that it is given. Forecasts depend on the exact path
 * taken, so each step keeps the order of operations that InfluxDB's search has.
 */
export function* minimise(cost: Cost, start: readonly number[]): Work<Minimum> {
  const vertices = regularSimplex(start);
  const costs: number[] = [];
  for (const vertex of vertices) {
    costs.push(cost(vertex));
    yield;
  }
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    improve(cost, vertices, costs);
    if (deviation(costs) < TOLERANCE) break;
    yield;
  }
  const best = vertices[indexOfBest(costs)];
  const point = [...best];
  return { point, cost: cost(best) };
}

function regularSimplex(start: readonly number[]): number[][] {
  const size = start.length;
  const along = (Math.sqrt(size + 1) - 1 + size) / (size * Math.SQRT2);
  const across = (Math.sqrt(size + 1) - 1) / (size * Math.SQRT2);
  return [[...start], ...start.map((_, axis) => start.map((origin, i) => (i === axis ? along : across) + origin))];
}

function improve(cost: Cost, vertices: number[][], costs: number[]): void {
  const best = indexOfBest(costs);
  const worst = costs.reduce((found, each, i) => (each > costs[found] ? i : found), 0);
  const nextWorst = costs.reduce((found, each, i) => (each > costs[found] && each < costs[worst] ? i : found), best);
  const centre = centroidWithout(vertices, worst);
  const probe = (towards: readonly number[], factor: number): Minimum => {
    const point = centre.map((middle, i) => middle + factor * (towards[i] - middle));
    return { point, cost: cost(point) };
  };
  const replaceWorst = (better: Minimum): void => {
    vertices[worst] = better.point;
    costs[worst] = better.cost;
  };

  const reflected = probe(vertices[worst], -1);
  if (reflected.cost < costs[nextWorst] && reflected.cost >= costs[best]) replaceWorst(reflected);
  if (reflected.cost < costs[best]) {
    const expanded = probe(reflected.point, 2);
    replaceWorst(expanded.cost < reflected.cost ? expanded : reflected);
  }
  if (!(reflected.cost >= costs[nextWorst])) return;
  const contracted = probe(reflected.cost < costs[worst] ? reflected.point : vertices[worst], 0.5);
  if (contracted.cost < costs[worst]) {
    replaceWorst(contracted);
    return;
  }
  for (const [i, vertex] of vertices.entries()) {
    if (i !== best) vertices[i] = vertices[best].map((anchor, axis) => anchor + (vertex[axis] - anchor) / 2);
  }
  costs[worst] = cost(vertices[worst]);
  costs[nextWorst] = cost(vertices[nextWorst]);
}

function indexOfBest(costs: readonly number[]): number {
  return costs.reduce((found, each, i) => (each < costs[found] ? i : found), 0);
}

function centroidWithout(vertices: readonly number[][], omitted: number): number[] {
  return vertices[0].map(
    (_, axis) =>
      vertices.reduce((sum, vertex, i) => (i === omitted ? sum : sum + vertex[axis]), 0) / (vertices.length - 1),
  );
}

function deviation(costs: readonly number[]): number {
  const mean = costs.reduce((sum, each) => sum + each, 0) / costs.length;
  return Math.sqrt(costs.reduce((sum, each) => sum + (each - mean) ** 2 / (costs.length - 1), 0));
}
