import { beforeEach, describe, expect, it } from 'vitest';
import { ActorUnavailableError } from '../../../shared/actor/actor.ts';
import { Supervisor } from '../../../shared/actor/supervisor.ts';
import { type TestHost, testHost } from '../../support/host.ts';
import { VirtualClock } from '../../support/virtual-clock.ts';

let clock: VirtualClock;
let host: TestHost;
let supervisor: Supervisor;

beforeEach(() => {
  clock = new VirtualClock();
  host = testHost({ clock, random: { fraction: () => 0, id: () => '' } });
  supervisor = new Supervisor(host);
});

const statistics = (): unknown => host.stats.snapshot()[0].values;

describe('an actor', () => {
  it('takes one message at a time, and finishes them all before it stops', async () => {
    const events: string[] = [];
    const receive = async (name: string): Promise<void> => {
      events.push(`begin ${name}`);
      await clock.sleep(10);
      events.push(`end ${name}`);
    };
    const stop = (): void => void events.push('stop');
    const actor = supervisor.spawn<string>({ kind: 'test', capacity: 2, start: () => ({ receive, stop }) });
    expect(['a', 'b', 'c'].map((name) => actor.tell(name))).toEqual([true, true, false]);
    expect(statistics()).toEqual({ running: 1, mailboxDepth: 2, restarts: 0 });
    await clock.run(supervisor.stop());
    expect(events).toEqual(['begin a', 'end a', 'begin b', 'end b', 'stop']);
    await expect(actor.ask('d')).rejects.toBeInstanceOf(ActorUnavailableError);
  });

  it('can take all that waits at once', async () => {
    const actor = supervisor.spawn<number, string>({
      kind: 'test',
      capacity: 3,
      start: () => ({ receiveAll: (group) => clock.sleep(10).then(() => group.join('')) }),
    });
    const replies = Promise.all([1, 2, 3, 4, 5].map((message) => actor.ask(message)));
    expect(await clock.run(replies)).toEqual(['123', '123', '123', '45', '45']);
  });

  it('restarts with new state after a failure, but not after a refusal, and keeps its mail', async () => {
    const actor = supervisor.spawn<Error | undefined, number>({
      kind: 'test',
      capacity: 10,
      isRefusal: (error) => error instanceof RangeError,
      start: () => {
        let count = 0;
        return { receive: (error) => (error ? Promise.reject(error) : ++count) };
      },
    });
    const messages = [undefined, new RangeError('refused'), undefined, new Error('broken'), undefined];
    const replies = messages.map((message) => actor.ask(message).catch((error) => error.message));
    expect(await clock.run(Promise.all(replies))).toEqual([1, 'refused', 2, 'broken', 1]);
    expect(statistics()).toMatchObject({ restarts: 1 });
    expect(host.logged).toMatchObject([{ lvl: 'error', actor: 'test', error: 'broken' }]);
  });

  it('fails its senders at once while it cannot start, and recovers', async () => {
    const actor = supervisor.spawn<number, number>({
      kind: 'shard',
      id: 7,
      capacity: 1,
      start: () => (clock.monotonicMs() < 1000 ? Promise.reject(new Error('bad index')) : { receive: (n) => n }),
    });
    const errors = await Promise.all([1, 2, 3].map((message) => actor.ask(message).catch((error) => error.message)));
    expect(errors).toEqual(Array(3).fill('shard 7 cannot start: bad index'));
    await expect(actor.ask(4)).rejects.toBeInstanceOf(ActorUnavailableError);
    await clock.advance(2000);
    expect(await actor.ask(5)).toBe(5);
  });
});

describe('a job', () => {
  it('is restarted after ever longer delays, up to a limit', async () => {
    const startsMs: number[] = [];
    const job = supervisor.run('test', async () => {
      startsMs.push(clock.monotonicMs());
      throw new Error('again');
    });
    await clock.advance(120_000);
    await job.stop();
    const delaysMs = startsMs.slice(1).map((startMs, index) => startMs - startsMs[index]);
    expect(delaysMs).toEqual([100, 200, 400, 800, 1600, 3200, 6400, 12_800, 25_600, 30_000, 30_000]);
    expect(clock.pendingTimers).toBe(0);
  });

  it('repeats until it is stopped, which is no failure', async () => {
    const turnsMs: number[] = [];
    const job = supervisor.repeat('test', 100, () => void turnsMs.push(clock.monotonicMs()));
    await clock.advance(250);
    await job.stop();
    await clock.advance(250);
    expect(turnsMs).toEqual([100, 200]);
    expect(host.logged).toEqual([]);
  });
});
