import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { windowAt } from '../../../../node/query/select/windows.ts';
import { Chains, parseDefinition } from '../../../../node/services/continuous/chains.ts';
import {
  canJoinRuns,
  planRuns,
  type Schedule,
  scheduleOf,
  selectOver,
} from '../../../../node/services/continuous/schedule.ts';
import { MILLISECOND, MINUTE } from '../../../../shared/time/duration.ts';
import { formatRfc3339 } from '../../../../shared/time/rfc3339.ts';
import { stateAfter, stateWithNodes } from '../../../support/metadata.ts';

const at = (text: string): bigint => BigInt(Date.parse(text)) * MILLISECOND;
const define = (resample: string, select: string) =>
  parseDefinition(`CREATE CONTINUOUS QUERY q ON db ${resample && `RESAMPLE ${resample}`} BEGIN ${select} END`);
const schedule = (resample: string, grouping: string): Schedule =>
  scheduleOf(define(resample, `SELECT mean(v) INTO t FROM m GROUP BY ${grouping}`)) as Schedule;

describe('a run', () => {
  it.each([
    ['', 'time(1h)', '08:00', '07:00 08:00 09:00'],
    ['', 'time(1h, 15m)', '08:15', '07:15 08:15 09:15'],
    ['', 'time(1h, -15m)', '08:45', '07:45 08:45 09:45'],
    ['', "time(1h) tz('Asia/Kolkata')", '08:30', '07:30 08:30 09:30'],
    ['EVERY 30m', 'time(1h)', '08:00', '07:00 08:00 08:30'],
    ['EVERY 30m', 'time(1h)', '08:30', '08:00 09:00 09:00'],
    ['EVERY 40m', 'time(1h)', '09:20', '08:00 10:00 10:00'],
    ['EVERY 2h', 'time(30m)', '08:00', '06:00 08:00 10:00'],
    ['FOR 1h', 'time(30m)', '08:00', '07:00 08:00 08:30'],
    ['EVERY 1h FOR 90m', 'time(30m)', '09:00', '07:30 09:00 10:00'],
    ['', 'time(1h)', '08:10', '08:00 08:00 09:00'],
    ['FOR 3h', 'time(1h)', '08:10', '06:00 08:00 09:00'],
  ])(
    'with RESAMPLE %j and GROUP BY %s, due at %s, has the start, end and next run %s',
    (resample, grouping, due, expected) => {
      const dueAt = at(`2025-01-01T${due}Z`);
      const { range, nextDueAt } = planRuns(schedule(resample, grouping), dueAt, dueAt + MINUTE, 8);
      expect([range.start, range.end, nextDueAt].map((time) => formatRfc3339(time).slice(11, 16)).join(' ')).toBe(
        expected,
      );
    },
  );

  it.each([
    ['2025-03-29T23:00Z', '2025-03-30T22:00Z'],
    ['2025-10-25T22:00Z', '2025-10-26T23:00Z'],
  ])('covers the whole local day from %s, when the clocks change', (start, end) => {
    const daily = schedule('', "time(1d) tz('Europe/Berlin')");
    expect(planRuns(daily, at(start), at(start), 1).nextDueAt).toBe(at(end));
    expect(planRuns(daily, at(end), at(end), 1).range).toEqual({ start: at(start), end: at(end) });
  });

  it('that is overdue takes in as many later ones as it may', () => {
    expect(planRuns(schedule('', 'time(1h)'), at('2025-01-01T01:00Z'), at('2025-01-02T00:00Z'), 4)).toEqual({
      range: { start: at('2025-01-01T00:00Z'), end: at('2025-01-01T04:00Z') },
      nextDueAt: at('2025-01-01T05:00Z'),
    });
  });

  it.each([
    ['mean(v) * 2, abs(max(v)) INTO t FROM m GROUP BY time(1h)', true],
    ['sum(v) INTO t FROM (SELECT max(v) AS v FROM m GROUP BY time(1m), k) GROUP BY time(1h)', true],
    ['mean(v) INTO t FROM m GROUP BY time(1h) LIMIT 1', false],
    ['cumulative_sum(sum(v)) INTO t FROM m GROUP BY time(1h)', false],
    ['2 * exponential_moving_average(mean(v), 3) INTO t FROM m GROUP BY time(1h)', false],
    ['holt_winters(mean(v), 2, 0) INTO t FROM m GROUP BY time(1h)', false],
    ['mean(v) INTO t FROM (SELECT v FROM m LIMIT 5) GROUP BY time(1h)', false],
    ['max(v) INTO t FROM (SELECT cumulative_sum(v) AS v FROM m) GROUP BY time(1h)', false],
  ])('of SELECT %s may be joined with others: %s', (select, canJoin) => {
    expect(canJoinRuns(define('', `SELECT ${select}`))).toBe(canJoin);
  });

  it('begins where the finished windows end, however late and uneven the runs', () => {
    const minutes = fc.constantFrom(7, 10, 30, 40, 60, 90, 1440, 2000);
    const zone = fc.constantFrom('UTC', 'Europe/Berlin', 'Australia/Lord_Howe', 'America/New_York');
    const start = fc.constantFrom('2025-03-08', '2025-03-29', '2025-04-05', '2025-10-25');
    const steps = fc.array(fc.tuple(fc.nat(600), fc.integer({ min: 1, max: 5 })), { minLength: 20, maxLength: 40 });
    const property = fc.property(
      minutes,
      minutes,
      fc.nat(100),
      zone,
      start,
      steps,
      (width, every, offset, tz, day, delays) => {
        const plan = schedule(`EVERY ${every}m`, `time(${width}m, ${offset}m) tz('${tz}')`);
        let dueAt = at(`${day}T11:11Z`);
        let finishedThrough = dueAt;
        for (const [lateMinutes, maxRuns] of delays) {
          const now = dueAt + BigInt(lateMinutes) * MINUTE;
          const { range, nextDueAt } = planRuns(plan, dueAt, now, maxRuns);
          expect(range.start).toBeLessThanOrEqual(finishedThrough);
          expect(nextDueAt).toBeGreaterThan(dueAt);
          finishedThrough = range.end <= now ? range.end : windowAt(plan.windows, range.end - 1n).start;
          expect(finishedThrough).toBeGreaterThanOrEqual(windowAt(plan.windows, dueAt).start);
          dueAt = nextDueAt;
        }
      },
    );
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it('replaces what the query says about time, and keeps the rest of its condition together', () => {
    const definition = define(
      '',
      "SELECT mean(v) INTO t FROM m WHERE a = 'x' OR b = 0.0001 AND time > now() - 1m GROUP BY time(1h)",
    );
    const [from, to] = ["time >= '1970-01-01T00:00:00Z'", "time < '1970-01-01T00:01:00Z'"];
    expect(selectOver(definition, { start: 0n, end: MINUTE })).toBe(
      `SELECT mean(v) INTO t FROM m WHERE (a = 'x' OR b = 0.0001 AND ${from}) AND ${from} AND ${to} GROUP BY time(1h)`,
    );
  });

  it('never comes for a query without windows, and is refused for windows that move', () => {
    expect(scheduleOf(define('', 'SELECT v INTO t FROM m'))).toBeUndefined();
    expect(() => schedule('', 'time(1h, now())')).toThrow('invalid time dimension offset: now()');
  });
});

describe('a query waits', () => {
  it.each([
    ['for one that writes its source', 'db.a.m FROM db.a.raw', 'db.a.t FROM db.a.m', true],
    ['for one whose target its pattern matches', 'db.a.m1 FROM db.a.raw', 'db.b.:MEASUREMENT FROM db.a./^m/', true],
    ['for one that keeps the name of its source', 'db.b.:MEASUREMENT FROM db.a./.*/', 'db.c.m FROM db.b.m', true],
    ['not for one that writes another policy', 'db.b.m FROM db.a.raw', 'db.a.t FROM db.a.m', false],
    ['not for one that waits for it', 'db.a.m FROM db.a.t', 'db.a.t FROM db.a.m', false],
    ['not for itself', 'db.a.x FROM db.a.raw', 'db.a.t FROM db.a./.*t/', false],
  ])('%s', (_name, first, second, waits) => {
    const texts = [first, second].map(
      (text, i) => `CREATE CONTINUOUS QUERY q${i} ON db BEGIN SELECT sum(v) INTO ${text} GROUP BY time(1m) END`,
    );
    const creations = texts.map(
      (query, i) => ({ kind: 'createContinuousQuery', database: 'db', name: `q${i}`, query, dueAt: 50n }) as const,
    );
    const state = stateAfter(stateWithNodes(1), { kind: 'createDatabase', name: 'db' }, ...creations);
    expect(new Chains().horizon(state, texts[1], 100n)).toBe(waits ? 49n : 100n);
  });
});
