import { expect, it } from 'vitest';
import { addSample, type Counter, clusterRate, nodeRate, type Sample } from '../../console/cluster/samples.ts';
import type { ClusterReport } from '../../shared/cluster/report.ts';

type Reading = readonly [uptimeSeconds: number, pointsWritten: number] | null;

const points: Counter = ({ pointsWritten }) => pointsWritten;

/** A report every two seconds, each with a reading for every node. */
function samplesOf(...rounds: (readonly Reading[])[]): Sample[] {
  return rounds.reduce<Sample[]>((samples, readings, round) => {
    const nodes = readings.map((reading, id) => ({
      id,
      figures: reading && { uptimeMs: 1000 * reading[0], pointsWritten: reading[1] },
    }));
    return addSample(samples, { nodes } as unknown as ClusterReport, 2000 * round);
  }, []);
}

it('a rate is unknown, not zero, after one report', () => {
  expect(clusterRate(samplesOf([[5, 900]]), points)).toBeUndefined();
});

it("a rate is measured on the node's own clock, over the last ten seconds", () => {
  expect(nodeRate(samplesOf([[0, 0]], [[5, 9000]], [[10, 9100]], [[15, 9300]]), 0, points)).toBe(30);
});

it('a restart makes no negative rate, and counts from the new start', () => {
  expect(nodeRate(samplesOf([[50, 9000]], [[1, 10]]), 0, points)).toBeUndefined();
  expect(nodeRate(samplesOf([[50, 5]], [[1, 10]], [[3, 30]]), 0, points)).toBe(10);
});

it('a node that leaves or returns makes no spike in the sum', () => {
  // biome-ignore format: a report on each line
  const rounds: Reading[][] = [
    [[2, 0], [90, 1e6]],
    [[4, 20], null],
    [[6, 40], [94, 2e6]],
  ];
  expect(clusterRate(samplesOf(...rounds.slice(0, 2)), points)).toBe(10);
  expect(clusterRate(samplesOf(...rounds), points)).toBe(10);
});

it('samples older than two minutes are dropped', () => {
  expect(samplesOf(...Array.from({ length: 200 }, (_, round): Reading[] => [[round, round]]))).toHaveLength(61);
});
