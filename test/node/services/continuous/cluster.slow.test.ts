import { expect, test } from 'vitest';
import type { MetadataState } from '../../../../shared/metadata/state.ts';
import { SECOND } from '../../../../shared/time/duration.ts';
import { SimulatedCluster } from '../../../simulation/cluster.ts';
import { DATABASE } from '../../../simulation/workload.ts';
import { SeededRandom } from '../../../support/seeded-random.ts';

const START = Date.UTC(2025, 0, 1) / 1000;
const SUMS = 'SELECT sum(v) AS v INTO sums FROM raw GROUP BY time(2s)';

/** A cluster whose `raw` already has the value 1 for each of the coming seconds. Times here count from `START`. */
class Scene extends SimulatedCluster {
  constructor(nodes: number, coordinators: number, replicas = nodes) {
    super({ nodes, coordinators, replicas, settings: {} }, new SeededRandom(1));
  }

  play(seconds: number, script: () => Promise<void>): Promise<void> {
    const lines = Array.from({ length: seconds }, (_, second) => `raw,host=h${second % 2} v=1 ${START + second}`);
    const whole = async (): Promise<void> => {
      await this.start();
      await this.nodes[0].query(`ALTER RETENTION POLICY autogen ON ${DATABASE} SHARD DURATION 1w`);
      await this.nodes[0].write(lines.join('\n'), 'all');
      await this.clock.sleep(10_500 - this.clock.monotonicMs());
      await script();
    };
    return this.clock.run(whole());
  }

  get state(): MetadataState {
    return this.nodes[0].running.metadata.state;
  }

  async create(name: string, select: string, resample = ''): Promise<void> {
    await this.nodes[0].query(`CREATE CONTINUOUS QUERY ${name} ON ${DATABASE} ${resample} BEGIN ${select} END`);
  }

  dueSecond(name: string): number {
    const query = this.state.databases[0].continuousQueries.find((each) => each.name === name);
    return Number((query?.dueAt ?? 0n) / SECOND) - START;
  }

  ranThrough(name: string, second: number): Promise<void> {
    return this.until(`${name} to run`, () => this.nodes[0].service !== undefined && this.dueSecond(name) > second);
  }

  async rows(measurement: string, endSecond: number): Promise<unknown[][]> {
    const { series } = await this.nodes[0].query(`SELECT v FROM ${measurement} WHERE time < ${START + endSecond}s`);
    return series.flatMap(({ values }) => values.map(([time, value]) => [Number(time) - START, value]));
  }

  /** Cuts the power to everything, and brings it back when the clocks say `seconds` later. */
  sleepThrough(seconds: number): void {
    for (const machine of this.machines) machine.crash();
    for (const machine of this.machines) machine.setSkew(seconds * 1000);
    for (const machine of this.machines) machine.start();
  }
}

function windows(start: number, end: number, width: number): number[][] {
  return Array.from({ length: (end - start) / width }, (_, index) => [start + index * width, width]);
}

test('each interval is computed once, from the one in which the query was created', async () => {
  const scene = new Scene(2, 2);
  await scene.play(60, async () => {
    await scene.create('q', SUMS);
    await scene.ranThrough('q', 20);
    expect(await scene.rows('sums', 60)).toEqual(windows(10, 20, 2));
    expect(scene.nodes[0].statistic('cq', 'queryOk') + scene.nodes[1].statistic('cq', 'queryOk')).toBe(5);

    await scene.nodes[0].query(`DROP CONTINUOUS QUERY q ON ${DATABASE}`);
    await scene.clock.sleep(4000);
    expect(await scene.rows('sums', 60)).toEqual(windows(10, 20, 2));
  });
});

test('no interval is skipped when the lease holder dies, and then the node that ran the query', async () => {
  const scene = new Scene(3, 2);
  await scene.play(120, async () => {
    await scene.create('other', SUMS.replace('sums', 'others'));
    await scene.create('q', SUMS);
    await scene.ranThrough('q', 14);
    const { lease } = scene.state;
    scene.coordinators.find((machine) => machine.service?.memberId === lease?.holder)?.crash();
    await scene.ranThrough('q', 34);
    expect(scene.state.lease?.fence).toBeGreaterThan(lease?.fence ?? 0);

    const runs = (): number[] => scene.nodes.map((node) => node.statistic('cq', 'queryOk'));
    const before = runs();
    await scene.ranThrough('q', 38);
    const worker = runs().findLastIndex((count, index) => count > before[index]);
    expect(worker).toBeGreaterThan(0);
    scene.nodes[worker].crash();
    await Promise.all(['q', 'other'].map((name) => scene.ranThrough(name, 56)));
    expect(await scene.rows('sums', 56)).toEqual(windows(10, 56, 2));
    expect(await scene.rows('others', 56)).toEqual(windows(10, 56, 2));
  });
});

test('an hour of downtime is made up in a few runs, and a summary of summaries waits for its source', async () => {
  const scene = new Scene(1, 1);
  await scene.play(3700, async () => {
    await scene.create('coarse', 'SELECT sum(v) AS v INTO coarse FROM sums GROUP BY time(10s)');
    await scene.create('q', SUMS);
    await scene.ranThrough('coarse', 20);
    scene.sleepThrough(3600);
    await scene.ranThrough('coarse', 3620);
    expect(await scene.rows('sums', 3620)).toEqual(windows(10, 3620, 2));
    expect(await scene.rows('coarse', 3620)).toEqual(windows(10, 3620, 10));
    expect(scene.nodes[0].statistic('cq', 'queryOk')).toBeLessThan(40);
  });
});

test('an interval whose shard is out of reach waits for it', async () => {
  const scene = new Scene(2, 1, 1);
  await scene.play(120, async () => {
    await scene.create('q', SUMS);
    await scene.ranThrough('q', 14);
    scene.nodes[1].crash();
    await scene.clock.sleep(12_000);
    expect(scene.dueSecond('q')).toBe(16);
    expect(scene.nodes[0].statistic('cq', 'queryFail')).toBeGreaterThan(0);
    const schedule = scene.coordinators[0].stats?.snapshot().find(({ name }) => name === 'cq_schedule');
    expect(schedule?.values.overdueNs).toBeGreaterThan(10e9);
    scene.nodes[1].start();
    await scene.ranThrough('q', 40);
    expect(await scene.rows('sums', 40)).toEqual(windows(10, 40, 2));
  });
});

test('RESAMPLE shows the open interval, and takes in points that came late', async () => {
  const scene = new Scene(1, 1);
  await scene.play(60, async () => {
    await scene.create('q', 'SELECT sum(v) AS v INTO sums FROM raw GROUP BY time(4s)', 'RESAMPLE EVERY 2s FOR 8s');
    await scene.ranThrough('q', 18);
    expect(await scene.rows('sums', 60)).toEqual(windows(4, 20, 4));
    await scene.nodes[0].write(`raw v=100 ${START + 9}\nraw v=100 ${START + 13}`);
    await scene.ranThrough('q', 20);
    expect(await scene.rows('sums', 16)).toEqual([...windows(4, 12, 4), [12, 104]]);
  });
});

test('results that can never be stored are counted, and do not hold up later ones', async () => {
  const scene = new Scene(1, 1);
  await scene.play(60, async () => {
    await scene.nodes[0].write(`sums v="text" ${START}`);
    await scene.create('q', SUMS);
    await scene.ranThrough('q', 14);
    expect(scene.nodes[0].statistic('cq', 'queryFail')).toBe(2);
    expect(scene.transcript.join('\n')).toMatch(/results that cannot be stored.*field type conflict/);
  });
});

test('a query that a wrong clock made due in a year runs again once the clock is right', async () => {
  const scene = new Scene(1, 1);
  await scene.play(60, async () => {
    const query = `CREATE CONTINUOUS QUERY q ON ${DATABASE} BEGIN ${SUMS} END`;
    const dueAt = BigInt(START + 365 * 86_400) * SECOND;
    await scene.nodes[0].running.metadata.propose({
      kind: 'createContinuousQuery',
      database: DATABASE,
      name: 'q',
      query,
      dueAt,
    });
    await scene.until('the query to be due soon', () => scene.dueSecond('q') < 20);
    await scene.ranThrough('q', 16);
    expect((await scene.rows('sums', 16)).at(-1)).toEqual([14, 2]);
  });
});
