import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { PartialWriteError, WriteOverloadedError } from '../../../../node/replication/write-errors.ts';
import { temporaryDirectory } from '../../../support/host.ts';
import { eventually } from '../../../support/wait.ts';
import { sendTcp, sendUdp } from '../support.ts';
import { encrypted, signed, valueList } from './messages.ts';
import { fileOf, start } from './support.ts';

describe('a listener', () => {
  it('creates its database and policy, and writes what it holds when it stops', async () => {
    const { port, metadata, teardown, store } = await start('graphite', {
      'batch-timeout': '1h',
      'batch-size': 2,
      'retention-policy': 'rp',
    });
    await sendTcp(port, 'a 1 1\na 2 2\na 3 3\n');
    await eventually(() => store.lines.length === 2);
    await teardown.run();
    expect(store.lines).toHaveLength(3);
    expect(metadata.state.databases).toMatchObject([{ name: 'graphite', policies: [{ name: 'rp' }] }]);
  });

  it('stops reading from TCP while writes fail, and loses nothing', async () => {
    const { port, store, stored, counts } = await start('graphite', { 'batch-size': 1000, 'batch-pending': 2 });
    store.fault = new WriteOverloadedError('the disk is full');
    const seconds = Array.from({ length: 4000 }, (_, index) => index + 1);
    const sending = sendTcp(port, seconds.map((second) => `${'m'.repeat(60)} 1 ${second}\n`).join(''));
    await eventually(() => counts().batchesTxFail >= 2);
    expect(counts().pointsRx).toBeLessThan(3200);
    store.fault = undefined;
    await sending;
    expect((await stored(4000)).map((line) => Number(line.split(' ')[2]) / 1e9)).toEqual(seconds);
  });

  it('writes what a waiting connection had read, when it stops', async () => {
    const { port, store, teardown, counts } = await start('graphite', {
      'batch-size': 2,
      'batch-pending': 1,
      'batch-timeout': '1h',
    });
    store.fault = new WriteOverloadedError('the disk is full');
    await sendTcp(port, 'a 1 1\na 1 2\n');
    void sendTcp(port, 'a 1 3\n').catch(() => '');
    await eventually(() => counts().connsHandled === 2);
    const failures = counts().batchesTxFail;
    await eventually(() => counts().batchesTxFail > failures + 1);
    store.fault = undefined;
    await teardown.run();
    expect(store.lines).toHaveLength(3);
  });

  it('counts the packets that it has no room for, and does not retry what cannot be stored', async () => {
    const { port, store, stored, counts } = await start('udp', { 'batch-size': 1, 'batch-pending': 2 });
    store.fault = new WriteOverloadedError('the disk is full');
    await sendUdp(port, ['m v=1 1', 'm v=1 2', 'm v=1 3']);
    await eventually(() => counts().packetsDropped === 1);
    store.fault = undefined;
    expect(await stored(2)).toEqual(['m v=1 1', 'm v=1 2']);

    const failures = counts().batchesTxFail;
    store.fault = new PartialWriteError('field type conflict', 1);
    await sendUdp(port, ['m v=true 4']);
    await eventually(() => counts().batchesTxFail > failures);
    store.fault = undefined;
    await sendUdp(port, ['m v=1 5']);
    expect((await stored(3))[2]).toBe('m v=1 5');
  });

  it('names what keeps it from starting', async () => {
    const { port } = await start('udp');
    await expect(start('udp', { database: '' })).rejects.toThrow('[[udp]] database must not be empty');
    await expect(start('udp', { 'bind-address': `127.0.0.1:${port}` })).rejects.toThrow(
      `cannot start [[udp]] on 127.0.0.1:${port}: the address is already in use`,
    );
    await expect(start('collectd', { typesdb: join(temporaryDirectory(), 'none') })).rejects.toThrow(
      /cannot read typesdb .*no such file/,
    );
    await expect(start('graphite', { templates: ['a measurement', 'a .measurement'] })).rejects.toThrow(
      'the same filter',
    );
  });
});

describe('UDP', () => {
  it('skips a bad packet whole, without harm to the next', async () => {
    const { port, stored, counts } = await start('udp', { precision: 's' });
    await sendUdp(port, [
      'm v=1 1\nm text="open',
      'm,k=a n=9007199254740993i,s="x" 2\nm,k=b b=t 3',
      Buffer.of(0xff, 0),
      '',
      'm,k=a n=1i 4',
    ]);
    expect(await stored(3)).toEqual([
      'm,k=a n=9007199254740993i,s="x" 2000000000',
      'm,k=b b=true 3000000000',
      'm,k=a n=1i 4000000000',
    ]);
    expect(counts()).toMatchObject({ pointsRx: 3, pointsTx: 3, pointsParseFail: 2 });
  });

  it('gives each packet without a time its own', async () => {
    const { port, stored } = await start('udp');
    await sendUdp(port, Array(20).fill('m v=1'));
    expect(new Set(await stored(20)).size).toBe(20);
  });
});

describe('Graphite', () => {
  it('counts bad lines, and reads on', async () => {
    const { port, stored, counts } = await start('graphite', { templates: ['.measurement.__proto__.field'] });
    const bad = [
      'lonely',
      'a 1 2 3',
      'a 0x10 1',
      'a 1e999 1',
      'a 1 soon',
      'a 1 1e18',
      'x.a\\ 1 1',
      'x.a.b.time 1 1',
      'x'.repeat(200_000),
    ];
    await sendTcp(port, `${bad.join('\n')}\na nan 1\n\nx.é,m.b=c.f -1.5e3 1.5\r\ncut 1 17`);
    expect(await stored(1)).toEqual(['é\\,m,__proto__=b\\=c f=-1500 1500000000']);
    expect(counts()).toMatchObject({ pointsParseFail: bad.length + 1, pointsNaNFail: 1, connsHandled: 1 });
    await eventually(() => counts().connsActive === 0);
  });

  it('gives each line without a time its own', async () => {
    const { port, stored } = await start('graphite');
    await sendTcp(port, 'a 1 5\na 1 -1\na 1 -1\na 1 -1.0\na 1 -1.0\na 1\na 1\n');
    expect(new Set(await stored(7)).size).toBe(7);
  });

  it('takes UDP', async () => {
    const { port, stored } = await start('graphite', { protocol: 'udp', tags: ['dc=1'] });
    await sendUdp(port, ['a.b 1 1\na.b 2 2']);
    expect(await stored(2)).toEqual(['a.b,dc=1 value=1 1000000000', 'a.b,dc=1 value=2 2000000000']);
  });
});

describe('OpenTSDB', () => {
  it('reads telnet lines, and answers version', async () => {
    const { port, stored, counts } = await start('opentsdb');
    const lines = [
      'PUT x 1700000000 1',
      'version',
      'put m 17 1',
      'put m 1700000000 one',
      'put m 1700000000123 1 b=2 a=x=y bad\r',
      'put m 1700000001 2',
    ];
    expect(await sendTcp(port, lines.join('\n'))).toBe('Tidemark OpenTSDB listener\n');
    expect(await stored(2)).toEqual(['m,a=x\\=y,b=2 value=1 1700000000123000000', 'm value=2 1700000001000000000']);
    expect(counts()).toMatchObject({ tlBadLine: 1, tlBadTime: 1, tlBadFloat: 1, tlBadTag: 1, tlConnsHandled: 1 });
  });

  it('counts the bad tags of every line, and tells series and times apart', async () => {
    const { port, stored, counts } = await start('opentsdb');
    const lines = ['m 1700000000 1 a=1 x y', 'm 1700000000 2 a=1 x y', 'm  1700000001\t3 a=2', 'n 1700000000 4 a=2'];
    await sendTcp(port, lines.map((line) => `put ${line}\n`).join(''));
    expect(await stored(4)).toEqual([
      'm,a=1 value=1 1700000000000000000',
      'm,a=1 value=2 1700000000000000000',
      'm,a=2 value=3 1700000001000000000',
      'n,a=2 value=4 1700000000000000000',
    ]);
    expect(counts().tlBadTag).toBe(4);
  });

  it('answers /api/put once the points are stored', async () => {
    const { port, store, counts } = await start('opentsdb');
    const put = async (body: string | Buffer, headers = {}): Promise<string> => {
      const response = await fetch(`http://127.0.0.1:${port}/api/put?details`, { method: 'POST', body, headers });
      return `${response.status} ${await response.text()}`.trim();
    };
    const points =
      '[{"metric":"m","timestamp":1,"value":"1.5","tags":{"__proto__":"a b"}},{"metric":"m","timestamp":2},7]';
    expect(await put(points)).toBe('204');
    expect(
      await put(gzipSync('{"metric":"m","timestamp":1700000000123,"value":2}'), { 'Content-Encoding': 'gzip' }),
    ).toBe('204');
    expect(store.lines).toEqual(['m,__proto__=a\\ b value=1.5 1000000000', 'm value=2 1700000000123000000']);
    expect(counts().droppedPointsInvalid).toBe(2);
    expect(await put('put m')).toBe('400 expected JSON array or hash');
    expect(await put('[{')).toMatch(/^400 json array decode error/);
    store.fault = new WriteOverloadedError('the disk is full');
    expect(await put(points)).toBe('503 write series error: write refused: the disk is full');
  });
});

describe('collectd', () => {
  const types = '# A comment\ngauge value:GAUGE:U:U\nif_octets\trx:DERIVE:0:U, tx:DERIVE:0:U\n';
  const traffic = valueList('web/interface/eth0/if_octets/', 1.5, [1n, -2n]);

  it.each([
    [
      'split',
      [
        'interface_rx,host=web,instance=eth0,type=if_octets value=1 1500000000',
        'interface_tx,host=web,instance=eth0,type=if_octets value=-2 1500000000',
      ],
    ],
    ['join', ['interface,host=web,instance=eth0,type=if_octets rx=1,tx=-2 1500000000']],
  ])('names values from types.db, under %s', async (mode, lines) => {
    const { port, stored, counts } = await start('collectd', {
      typesdb: fileOf(types),
      'parse-multivalue-plugin': mode,
      'auth-file': fileOf(''),
    });
    const invalid = [
      valueList('h/p//unknown/', 1, [1]),
      valueList('h/p//gauge/', 1, [1, 2]),
      valueList('h/p//gauge/', 1, [Number.NaN]),
    ];
    await sendUdp(port, [traffic.subarray(0, -1), Buffer.concat([...invalid, traffic])]);
    expect(await stored(lines.length)).toEqual(lines);
    expect(counts()).toMatchObject({ pointsParseFail: 1, droppedPointsInvalid: 3, pointsRx: lines.length });
  });

  it.each([
    ['none', 'plain stranger signed encrypted'],
    ['sign', 'signed encrypted'],
    ['encrypt', 'encrypted'],
  ])('at security-level %s takes these packets: %s', async (level, expected) => {
    const { port, stored, counts } = await start('collectd', {
      typesdb: fileOf(types),
      'security-level': level,
      'auth-file': fileOf('ann: se:cret\r\n'),
    });
    const list = (name: string): Buffer => valueList(`h/${name}//gauge/`, 1, [1]);
    await sendUdp(port, [
      list('plain'),
      signed(list('stranger'), 'bob', ''),
      signed(list('forged'), 'ann', 'guess'),
      encrypted(list('forged'), 'ann', 'guess'),
      Buffer.concat([signed(list('signed'), 'ann', 'se:cret'), list('appended')]),
      signed(list('signed'), 'ann', 'se:cret'),
      encrypted(list('encrypted'), 'ann', 'se:cret'),
    ]);
    const count = expected.split(' ').length;
    expect((await stored(count)).map((line) => line.split('_')[0]).join(' ')).toBe(expected);
    expect(counts().pointsParseFail).toBe(7 - count);
  });
});
