import { describe, expect, it } from 'vitest';
import { createLogger } from '../../../shared/log/logger.ts';
import type { LoggingSettings } from '../../../shared/log/settings.ts';

const TS = '2023-11-14T22:13:20.000042Z';

function logged(format: LoggingSettings['format'], values: object, isTTY = false): string {
  let output = '';
  const write = (line: string): void => {
    output += line;
  };
  const log = createLogger({ level: 'info', format }, { wallMicros: () => 1_700_000_000_000_042 }, { write, isTTY });
  log.debug('Not shown');
  log.info(values, 'Opened shard');
  return output;
}

describe('the log', () => {
  const values = { shard_id: 7, took_ms: 1.5, time: 2n ** 63n - 1n, error: new Error('no room') };
  const pairs = 'shard_id=7 took_ms=1.500 time=9223372036854775807 error="no room"';

  it('is logfmt, unless on a terminal', () => {
    expect(logged('auto', values)).toBe(`ts=${TS} lvl=info msg="Opened shard" ${pairs}\n`);
    expect(logged('auto', values, true)).toBe(`${TS} info  ${'Opened shard'.padEnd(36)} ${pairs}\n`);
  });

  it('can be JSON', () => {
    expect(JSON.parse(logged('json', { ...values, took_ms: 1.23456 }))).toEqual({
      ts: TS,
      lvl: 'info',
      msg: 'Opened shard',
      shard_id: 7,
      took_ms: 1.235,
      time: '9223372036854775807',
      error: 'no room',
    });
  });

  it('keeps the text of a user inside its value', () => {
    expect(logged('logfmt', { db: 'a"\nlvl=error \x1b[2J\x9b', rp: '' })).toContain(
      String.raw`db="a\"\nlvl=error \u001b[2J\u009b" rp=""`,
    );
  });

  it('hides the credentials of URLs, in values and in errors', () => {
    const url = 'https://ann:se@cret@host/write?db=a&p=secret&u=ann';
    const hidden = 'https://[REDACTED]@host/write?db=a&p=[REDACTED]&u=ann';
    expect(JSON.parse(logged('json', { url, error: new Error(`${url} failed`) }))).toMatchObject({
      url: hidden,
      error: `${hidden} failed`,
    });
  });
});
