import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lineFormatter } from '../../../../node/services/monitor/lines.ts';
import { Monitor, type MonitorParts } from '../../../../node/services/monitor/monitor.ts';
import { monitorSettings } from '../../../../node/services/monitor/settings.ts';
import { defaultsOf } from '../../../../shared/config/fields.ts';
import type { Command } from '../../../../shared/metadata/commands.ts';
import { allPolicies } from '../../../../shared/metadata/lookup.ts';
import { parseSeriesKey } from '../../../../shared/series/key.ts';
import { WEEK } from '../../../../shared/time/duration.ts';
import { testHost } from '../../../support/host.ts';
import { stateAfter, stateWithNodes } from '../../../support/metadata.ts';
import { VirtualClock } from '../../../support/virtual-clock.ts';
import { startNodes } from '../../query/select/support.ts';

const START_MS = 1_700_000_003_000;

/** A monitor on the real reducer and a virtual clock, whose writes are kept as text. */
class Rig {
  readonly clock = new VirtualClock(START_MS * 1000);
  readonly host = testHost({ clock: this.clock });
  readonly bodies: string[] = [];
  state = stateWithNodes(1);
  shardCount = 1;
  onWrite = async (): Promise<void> => undefined;

  start(): Monitor {
    const rig = this;
    const parts: MonitorParts = {
      host: this.host,
      hostname: 'pier',
      metadata: {
        nodeId: this.state.nodes[0].id,
        get state() {
          return rig.state;
        },
        propose: async (command) => this.apply(command),
      },
      store: { shards: () => new Array(this.shardCount) },
      ingest: {
        write: async ({ body }) => {
          await this.onWrite();
          this.bodies.push(String(body));
        },
      },
    };
    return new Monitor(parts, defaultsOf(monitorSettings));
  }

  apply(command: Command): void {
    this.state = stateAfter(this.state, command);
  }

  growTo(nodes: number): void {
    this.state = { ...this.state, nodes: stateWithNodes(nodes).nodes };
  }

  /** In seconds from the start. */
  timesOf(name: string): number[] {
    const lines = this.bodies.flatMap((body) => body.split('\n')).filter((line) => line.startsWith(`${name},`));
    return lines.map((line) => (Number(line.split(' ').at(-1)) - START_MS) / 1000);
  }

  async policiesAfterTurn(): Promise<unknown[]> {
    await this.clock.advance(10_000);
    return allPolicies(this.state).map(({ database, policy }) => [
      `${database.name}.${policy.name}`,
      policy.durationNs,
      policy.replication,
      database.defaultPolicy,
    ]);
  }
}

test('stores at multiples of the interval, and the shards of a large node at every few', async () => {
  const rig = new Rig();
  rig.host.stats.register('shard', { id: '1' }, () => ({ diskBytes: 1 }));
  rig.start();
  await rig.clock.advance(20_000);
  rig.shardCount = 300;
  await rig.clock.advance(60_000);
  expect(rig.timesOf('monitor')).toEqual([7, 17, 27, 37, 47, 57, 67, 77]);
  expect(rig.timesOf('shard')).toEqual([7, 17, 37, 67]);
});

test('its policy gains replicas as the cluster grows, unless an operator has chosen their number', async () => {
  const rig = new Rig();
  rig.start();
  expect(await rig.policiesAfterTurn()).toEqual([['_internal.monitor', WEEK, 1, 'monitor']]);
  rig.growTo(2);
  expect(await rig.policiesAfterTurn()).toEqual([['_internal.monitor', WEEK, 2, 'monitor']]);
  const settings = { replication: 1, durationNs: 2n * WEEK };
  rig.apply({ kind: 'alterPolicy', database: '_internal', name: 'monitor', settings, makeDefault: false });
  rig.growTo(3);
  expect(await rig.policiesAfterTurn()).toEqual([['_internal.monitor', 2n * WEEK, 1, 'monitor']]);
});

test('a database that exists keeps its default policy, and one that is dropped comes back', async () => {
  const rig = new Rig();
  rig.apply({ kind: 'createDatabase', name: '_internal' });
  rig.start();
  expect((await rig.policiesAfterTurn()).at(1)).toEqual(['_internal.monitor', WEEK, 1, 'autogen']);
  rig.apply({ kind: 'dropDatabase', name: '_internal' });
  expect(await rig.policiesAfterTurn()).toEqual([['_internal.monitor', WEEK, 1, 'monitor']]);
});

test('failures are counted, logged sparingly and outlived, and a write that hangs does not hold up a stop', async () => {
  const rig = new Rig();
  rig.onWrite = () => Promise.reject(new Error('the disk is full'));
  const monitor = rig.start();
  await rig.clock.advance(30_000);
  rig.onWrite = async () => undefined;
  await rig.clock.advance(10_000);
  expect(rig.host.stats.snapshot()[0].values).toMatchObject({ writeErr: 3, writeOk: 1 });
  rig.onWrite = () => new Promise(() => undefined);
  await rig.clock.advance(10_000);
  await rig.clock.run(monitor.stop());
  expect(rig.host.logged).toMatchObject([{ lvl: 'info', msg: 'Cannot store statistics', error: 'the disk is full' }]);
});

test('any text in a tag makes one point that a node stores', async () => {
  const [node] = await startNodes(1);
  const text = fc.string({ unit: fc.constantFrom(...'a,= \\"\n\r\té#'), minLength: 1 });
  const names = fc.sample(text, { numRuns: 200, seed: 1 });
  const format = lineFormatter({ nodeID: '1' });
  const lines = names.map((name, id) =>
    format({ name: 'm', tags: { id: `${id}`, name }, values: { n: 1.4, no: NaN } }, 5),
  );
  await node.write(lines);
  const stored = (await node.rows('SHOW SERIES')).map(([key]) => parseSeriesKey(String(key)).tags);
  expect(stored).toHaveLength(names.length);
  for (const [id, name] of stored) {
    const original = names[Number(id.value)];
    expect(name.value).toHaveLength(original.length);
    if (!/[\\\r\n]/.test(original)) expect(name.value).toBe(original);
  }
  expect(await node.rows('SHOW FIELD KEYS')).toEqual([['n', 'integer']]);
});
