import fc from 'fast-check';
import { compressSync, uncompressSync } from 'snappy';
import { describe, expect, it } from 'vitest';
import { HttpError } from '../../../../node/http/errors.ts';
import { Rejections } from '../../../../node/ingest/line-protocol/rejections.ts';
import { PacketError, parsePacket } from '../../../../node/services/protocols/collectd/packet.ts';
import { LineSplitter, wordsOf } from '../../../../node/services/protocols/lines.ts';
import { readSelector } from '../../../../node/services/protocols/prometheus/selector.ts';
import { openMessage } from '../../../../node/services/protocols/prometheus/wire.ts';
import { batchesOf } from '../../../../node/services/protocols/prometheus/write.ts';
import { parseDecimal, seriesOf } from '../../../../node/services/protocols/series.ts';
import { parseSeriesKey } from '../../../../shared/series/key.ts';
import { rowsOf } from '../../../support/batches.ts';
import { encrypted, readRequest, signed, valueList, writeRequest } from './messages.ts';

/** `bytes` with a few changed, and perhaps cut short. */
function damaged(bytes: Buffer): fc.Arbitrary<Buffer> {
  const edits = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { maxLength: 3 });
  return fc.tuple(edits, fc.nat(2 * bytes.length)).map(([changes, length]) => {
    const copy = Buffer.from(bytes);
    for (const [at, byte] of changes) copy[at] = byte;
    return copy.subarray(0, length);
  });
}

it('words are those that a split at white space gives', () => {
  const line = fc.string({ unit: fc.constantFrom(...'ab=é😀\0 \t\r\u00a0\u2003') });
  const property = fc.property(line, fc.nat(3), (text, mostCuts) => {
    const plain = text.match(/\S+/g) ?? [];
    expect(wordsOf(text)).toEqual(plain);
    const cut = wordsOf(text, mostCuts);
    expect(cut).toHaveLength(Math.min(plain.length, mostCuts + 1));
    expect([...cut.slice(0, mostCuts), ...wordsOf(cut[mostCuts] ?? '')]).toEqual(plain);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

it('a decimal is what Number makes of it, to the last bit', () => {
  const text = fc.string({ unit: fc.constantFrom(...'01234567890123456789..-e'), maxLength: 20, size: 'max' });
  const property = fc.property(text, (each) => Object.is(parseDecimal(each), each === '' ? Number.NaN : Number(each)));
  fc.assert(property, { seed: 1, numRuns: 20_000, examples: [[''], ['.'], ['1.'], ['.5'], ['1..'], ['0.3']] });
});

it('a stream gives the same lines however it is cut', () => {
  const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '😀') });
  const property = fc.property(fc.array(line, { minLength: 1 }), fc.integer({ min: 1, max: 9 }), (lines, size) => {
    const found: string[] = [];
    const splitter = new LineSplitter({
      received: () => {},
      line: (text) => found.push(text),
      overflow: () => found.push('!'),
    });
    const bytes = Buffer.from(lines.join('\n'));
    for (let at = 0; at < bytes.length; at += size) splitter.push(bytes.subarray(at, at + size));
    expect([...found, splitter.rest]).toEqual(lines);
  });
  fc.assert(property, { seed: 1 });
});

it('a series is refused, or has a key that gives its names back', () => {
  const name = fc.string({
    unit: fc.constantFrom('a', 'b', '\\', ',', ' ', '=', '\n', '"'),
    minLength: 1,
    maxLength: 4,
  });
  const property = fc.property(name, name, name, (measurement, key, value) => {
    const series = seriesOf({ measurement, tags: [{ key, value }] }, ['value']);
    if ([measurement, key, value].some((text) => text.endsWith('\\'))) expect(series).toMatch('backslash');
    else expect(parseSeriesKey(series.key)).toEqual({ measurement, tags: [{ key, value }] });
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it('a damaged collectd packet is refused as such, and never passes for signed', () => {
  const list = valueList('host/plugin/0/type/x', 5, [1.5, 2n]);
  const passwords = new Map([['ann', 'secret']]);
  const sound = parsePacket(list, { level: 'none', passwords });
  const packets = [list, signed(list, 'ann', 'secret'), encrypted(list, 'ann', 'secret')].map(damaged);
  const property = fc.property(fc.oneof(...packets), fc.constantFrom('none', 'sign'), (packet, level) => {
    let lists = [];
    try {
      lists = parsePacket(packet, { level, passwords });
    } catch (error) {
      expect(error).toBeInstanceOf(PacketError);
    }
    if (level === 'sign' && lists.length > 0) expect(lists).toEqual(sound);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

it('a collectd name, which every value after it repeats, has a limit', () => {
  const parse = (length: number) =>
    parsePacket(valueList(`${'h'.repeat(length)}/p//gauge/`, 1, [1]), { level: 'none', passwords: new Map() });
  expect(parse(1024)).toHaveLength(1);
  expect(() => parse(1025)).toThrow('a name is longer than 1024 bytes');
});

it('a Prometheus read has a limit on its matchers', async () => {
  const read = async (count: number) =>
    readSelector(await openMessage(readRequest(0, 1, Array(count).fill(['job', '=', 'a'])), 0));
  expect((await read(256)).matchers).toHaveLength(256);
  await expect(read(5000)).rejects.toMatchObject({ status: 400, message: 'label matchers limit exceeded: (257/256)' });
});

describe('a Prometheus write', () => {
  async function decode(body: Buffer, maxBytes = 0) {
    const rejections = new Rejections();
    const batches = [...batchesOf(await openMessage(body, maxBytes), rejections)];
    return { batches, rejections, rows: batches.flatMap((builder) => rowsOf(builder.finish({ micros: 1, node: 1 }))) };
  }

  it('skips stale markers quietly, and reports what cannot be stored', async () => {
    const { rows, rejections } = await decode(
      writeRequest([
        [
          { __name__: 'up', job: 'a b', empty: '' },
          [
            [0, 0],
            [1, Number.NaN],
            [2, Number.POSITIVE_INFINITY],
            [-3, 1.5],
            [2 ** 52, 1],
          ],
        ],
        [{ time: 'x' }, [[1, 1]]],
        [{}, [[1, 2]]],
      ]),
    );
    expect(rows.map(({ key, time, fields }) => [key, time, fields['value:float']])).toEqual([
      ['up,__name__=up,job=a\\ b', 0n, 0],
      ['up,__name__=up,job=a\\ b', -3_000_000n, 1.5],
      ['prom_metric_not_specified', 1_000_000n, 2],
    ]);
    expect(rejections).toMatchObject({ droppedCount: 2, dropReason: `time outside range: ${2 ** 52}ms` });
  });

  it('is cut into batches, within a series too, and is held to max-body-size before it is unpacked', async () => {
    const body = writeRequest([[{ __name__: 'm' }, Array.from({ length: 6000 }, (_, time) => [time, 1])]]);
    const { batches, rows } = await decode(body);
    expect([batches.length, rows.length, rows[5999].time]).toEqual([2, 6000, 5_999_000_000n]);
    await expect(decode(body, body.length)).rejects.toMatchObject({ status: 413 });
    await expect(decode(Buffer.from('ffffffff0f00', 'hex'))).rejects.toThrow('snappy: corrupt input');
  });

  it('drops a series whose labels are too large to decode, and cuts batches by size too', async () => {
    const blank = (count: number) =>
      Object.fromEntries(Array.from({ length: count }, (_, i) => [`${i}`.padEnd(1000), '']));
    const { batches, rows, rejections } = await decode(
      writeRequest([300, 200, 200, 200].map((count, time) => [blank(count), [[time, 1]]])),
    );
    expect(rows.map(({ time }) => time)).toEqual([1_000_000n, 2_000_000n, 3_000_000n]);
    expect(rejections.dropReason).toMatch(/^size of labels limit exceeded: \(\d+\/262144\)$/);
    expect(batches.length).toBeGreaterThan(1);
  });

  it('that is damaged gets a 400 or is stored', async () => {
    const plain = uncompressSync(writeRequest(Array(2).fill([{ __name__: 'up', job: 'a' }, [[1_700_000_000_000, 1]]])));
    const property = fc.asyncProperty(damaged(plain as Buffer), (bytes) =>
      decode(compressSync(bytes)).then(
        ({ rows }) => void expect(rows.length).toBeLessThanOrEqual(6),
        (error) => void expect(error).toBeInstanceOf(HttpError),
      ),
    );
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
