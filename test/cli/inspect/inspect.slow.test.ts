import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Inspector } from '../../../cli/inspect/actions.ts';
import { TIDEMARK_SCRIPT } from '../../../cli/package.ts';
import { encodeCursor, encodeHint } from '../../../node/replication/handoff/hint-format.ts';
import { encodeMarks } from '../../../node/replication/lag/unsent-marks-file.ts';
import { encodeDigests, NO_DIGESTS } from '../../../node/storage/repair/digest-cache.ts';
import { saveIndex } from '../../../node/storage/series/index-file.ts';
import { SeriesIndex } from '../../../node/storage/series/series-index.ts';
import { encodeBatch } from '../../../shared/batch/codec.ts';
import { point } from '../../node/storage/support.ts';
import { cut, flip, fromTheFuture, near } from '../../support/damage.ts';
import { temporaryDirectory, testHost } from '../../support/host.ts';
import { batchOf } from '../../support/points.ts';
import { Processes, testProcesses } from '../../support/processes.ts';
import { copyOf, find, imprintOf, inspect, namesIn, spoil } from './support.ts';

const AWKWARD = [
  String.raw`a\ b\,c,k\ \=\,=v\ \=\, f\ \=\,\"=1 1`,
  'edge b=true,f=-0,i=-9223372036854775808i,u=18446744073709551615u -9223372036854775806',
  'edge b=false,f=5e-324,i=9223372036854775807i,u=0u 9223372036854775806',
  'text s="a \\"quote\\", a \\\\ and\n# a line, é😀" 1700000000123456789',
];
const WAVE = Array.from({ length: 9000 }, (_, i) => `wave,n=${Math.floor(i / 3000)} v=${Math.sin(i)} ${i}`);
const EXPORTED = `# DDL
CREATE DATABASE "db" WITH DURATION INF REPLICATION 1 SHARD DURATION 1w NAME "autogen"
CREATE RETENTION POLICY "a \\"b\\"" ON "db" DURATION INF REPLICATION 1 SHARD DURATION 1d
# DML
# CONTEXT-DATABASE:db
# CONTEXT-RETENTION-POLICY:autogen
${AWKWARD[1]}
${AWKWARD[0]}
cpu,host=a idle=7,used=1.5 10
cpu,host=a used=20 20
cpu,host=c used=5 50
${AWKWARD[3]}
${AWKWARD[2]}
# CONTEXT-DATABASE:db
# CONTEXT-RETENTION-POLICY:a "b"
cpu,host=d used=6 60
`;

const processes = new Processes();
/** Left by a killed server: data files, logs, deletes that nothing has applied, and a dropped shard's files. */
let directory: string;
let refusalWhileRunning: string;
const WAVE_FILE = /shards\/1\/.*\.data$/;

beforeAll(async () => {
  const server = await processes.startServe();
  const { client } = server;
  directory = server.directory;
  await client.query('CREATE DATABASE waves; CREATE DATABASE gone; CREATE DATABASE db');
  await client.query('CREATE RETENTION POLICY "a \\"b\\"" ON db DURATION INF REPLICATION 1 SHARD DURATION 1d');
  await client.write('waves', WAVE.join('\n'));
  await client.write('gone', 'secret v=1 1');
  await client.write(
    'db',
    [...AWKWARD, 'cpu,host=a used=1.5 10', 'cpu,host=a used=2 20', 'cpu,host=b used=3 30'].join('\n'),
  );
  await server.stop();
  const dropped = join(processes.directory, 'dropped');
  cpSync(join(directory, 'data/shards/2'), dropped, { recursive: true });
  await server.restart();
  await client.query('DROP DATABASE gone');
  await client.write('db', 'cpu,host=a idle=7 10\ncpu,host=a used=20 20\ncpu,host=b used=4 40');
  await client.write('db', 'cpu,host=c used=5 50');
  await client.write('db', 'cpu,host=d used=6 60', { rp: 'a "b"' });
  const unpurged = join(processes.directory, 'unpurged');
  cpSync(join(directory, 'data'), unpurged, { recursive: true });
  await client.query("DELETE FROM cpu WHERE host = 'b'", 'db');
  refusalWhileRunning = await inspect('verify', directory).catch((error) => error.message);
  await server.kill();
  cpSync(unpurged, join(directory, 'data'), { recursive: true });
  cpSync(dropped, join(directory, 'data/shards/2'), { recursive: true });
});

afterAll(() => processes.dispose());

const tidemark = (...args) => spawnSync(process.execPath, [TIDEMARK_SCRIPT, 'inspect', ...args], { encoding: 'utf8' });

describe('export', () => {
  it('merges files and logs, and obeys overwrites and deletes', async () => {
    expect(await inspect('export', directory, { database: 'db' })).toEqual({
      isSound: true,
      output: EXPORTED,
      errors: '',
    });
  });

  it('leaves out a dropped database whose files are still there', async () => {
    const { isSound, output } = await inspect('export', directory);
    expect([isSound, output.includes('wave,n=2'), /secret|gone/.test(output)]).toEqual([true, true, false]);
  });

  it('filters by policy and by time, both ends included', async () => {
    const times = { start: '1970-01-01T00:00:00.00000002Z', end: '1970-01-01T00:00:00.00000006Z' };
    const { output } = await inspect('export', directory, {
      database: 'db',
      retention: 'autogen',
      ...times,
      lponly: true,
    });
    expect(output).toBe('cpu,host=a used=20 20\ncpu,host=c used=5 50\n');
    const last = await inspect('export', directory, { database: 'db', start: times.end, end: times.end, lponly: true });
    expect(last.output).toBe('cpu,host=d used=6 60\n');
  });

  it('makes the same database again on another server', async () => {
    const server = await testProcesses().startServe();
    const [statements, ...sections] = EXPORTED.split(/^# CONTEXT-DATABASE:db\n# CONTEXT-RETENTION-POLICY:/m);
    for (const line of statements.split('\n')) if (line.startsWith('CREATE')) await server.client.query(line);
    for (const section of sections) {
      const [rp, ...lines] = section.split('\n');
      await server.client.write('db', lines.join('\n'), { rp });
    }
    await server.stop();
    expect((await inspect('export', server.directory)).output).toBe(EXPORTED);
  });

  it('saves what it can from a damaged file, and names what it left out', async () => {
    const copy = copyOf(directory);
    spoil(join(copy, find(copy, WAVE_FILE)), flip(100));
    const { isSound, output, errors } = await inspect('export', copy, { database: 'waves', lponly: true });
    expect(isSound).toBe(false);
    expect(errors).toMatch(/^damaged: data\/shards\/1\/.*page 0 fails its checksum; left out the rest of wave,n=0\n$/);
    expect(output).toBe(`${WAVE.slice(3000).join('\n')}\n`);
  });

  it('goes by the coordinator’s metadata if the node’s is damaged, and by none if both are', async () => {
    const copy = copyOf(directory);
    spoil(join(copy, 'meta/log'), near('TMME', 1, 30, flip));
    expect(await inspect('export', copy, { database: 'db' })).toMatchObject({ isSound: false, output: EXPORTED });
    for (const name of ['meta/log', 'coordinator/log']) spoil(join(copy, name), cut(0));
    await expect(inspect('export', copy)).rejects.toThrow('has no readable metadata');
  });

  it.each([
    ['ENOSPC', 'cannot write the output: ENOSPC'],
    ['EPIPE', true],
  ])('stops at once when its output fails with %s', async (code, outcome) => {
    let writes = 0;
    const output = new Writable({
      write: (_, __, done) => done(++writes && Object.assign(new Error(code), { code })),
    }).on('error', () => undefined);
    const exported = new Inspector(testHost(), output, output).export(directory, { lponly: true });
    expect([await exported.catch((error) => error.message), writes]).toEqual([outcome, 1]);
  });

  it.each([
    [{ database: 'gone' }, 'database not found: gone'],
    [{ database: 'db', retention: 'x' }, 'retention policy not found: x'],
    [{ retention: 'autogen' }, '--retention needs --database'],
    [{ start: 'yesterday' }, '--start takes a time such as'],
    [{ start: '2021-01-01T00:00:00Z', end: '2020-01-01T00:00:00Z' }, '--start is later than --end'],
  ])('refuses %o', async (flags, message) => {
    await expect(inspect('export', directory, flags)).rejects.toThrow(message);
  });
});

describe('verify', () => {
  /** With the files that only a member of a cluster has. */
  function fullCopy() {
    const copy = copyOf(directory);
    const hint = encodeHint({ queuedAtMicros: 1, rows: 1, frame: encodeBatch(batchOf([point('cpu', 1, { v: 1 })])) });
    for (const path of ['hh/2/1', 'data/digests']) mkdirSync(join(copy, path), { recursive: true });
    writeFileSync(join(copy, 'hh/2/1/0000000001.hints'), Buffer.concat([encodeCursor(20), ...hint, ...hint]));
    writeFileSync(join(copy, 'repair-marks'), encodeMarks([{ node: 2, shard: 1, reason: 'test' }]));
    writeFileSync(join(copy, 'data/digests/1'), encodeDigests(NO_DIGESTS));
    return copy;
  }

  const KINDS = [
    WAVE_FILE,
    /logs\/.*\.log$/,
    /^data\/state$/,
    /^data\/digests\/1$/,
    /^clock$/,
    /^meta\/log$/,
    /^meta\/identity$/,
    /^coordinator\/log$/,
    /^coordinator\/stream$/,
    /\.hints$/,
    /^repair-marks$/,
  ];

  it('finds nothing wrong with a sound directory', async () => {
    expect(await inspect('verify', fullCopy())).toMatchObject({
      isSound: true,
      output: expect.stringMatching(/^files checked: \d+, faulty: 0\n$/),
    });
  });

  it.each([
    ['a flipped bit at the start', flip(1), 'damaged', []],
    ['a flipped bit at the end', flip(-1), 'damaged', []],
    ['a cut at the end', cut(-1), 'damaged', [/log$/, /stream$/, /hints$/]],
    ['a newer format', fromTheFuture(), 'unreadable', []],
  ])('names every kind of file that has %s', async (_, damage, verdict, takenForTorn) => {
    const copy = fullCopy();
    const names = KINDS.map((kind) => find(copy, kind)).sort();
    for (const name of names) spoil(join(copy, name), damage);
    const { isSound, output } = await inspect('verify', copy);
    const expected = names.map((name) => `${takenForTorn.some((each) => each.test(name)) ? 'note' : verdict}: ${name}`);
    expect([isSound, output.match(/^(note|damaged|unreadable): [^:]+/gm)]).toEqual([false, expected]);
  });

  it('tells a rotten length from a torn end', async () => {
    const copy = fullCopy();
    spoil(join(copy, find(copy, /\.hints$/)), near('TMBA', 0, 10, flip));
    expect((await inspect('verify', copy)).output).toMatch(/^damaged: hh.*at offset 52/);
  });
});

it('report counts bytes, and the series that are not deleted', async () => {
  const { output } = await inspect('report', directory);
  const waveBytes = statSync(join(directory, find(directory, WAVE_FILE))).size;
  const files = namesIn(directory)
    .map((name) => statSync(join(directory, name)))
    .filter((each) => each.isFile());
  expect(output.split('\n').map((line) => line.replace(/ +/g, ' '))).toEqual(
    expect.arrayContaining([
      `total ${files.length} ${files.reduce((sum, file) => sum + file.size, 0)}`,
      `1 waves autogen 1969-12-29T00:00:00Z 3 1 ${waveBytes} 0`,
      'db cpu 3 2 host=3',
      'db edge 1 4',
    ]),
  );
});

describe('dump', () => {
  const dump = (pattern, flags) => inspect('dump', join(directory, find(directory, pattern)), flags);

  it('shows a data file, a log and a file of frames', async () => {
    const { output } = await dump(WAVE_FILE, { blocks: true });
    expect(output).toMatch(
      /counts: series=3 blocks=\d+ values=9000 .*field "wave" "v" float\nseries wave,n=0\n {2}block /s,
    );
    expect([...output.matchAll(/float values=(\d+)/g)].reduce((sum, [, count]) => sum + Number(count), 0)).toBe(9000);
    expect((await dump(/\.log$/)).output).toMatch(/^0 commit .*\n\d+ batch bytes=\d+ series=2 rows=3 values=3 /m);
    expect((await dump(/^meta\/log$/)).output).toMatch(/^0 metadata snapshot bytes=\d+\n\d+ metadata entry/);
  });

  it('does not take a saved index for a damaged file', async () => {
    const path = join(temporaryDirectory(), 'index');
    await saveIndex(testHost().disk, path, new SeriesIndex());
    await expect(inspect('dump', path)).rejects.toThrow('it is a saved index');
  });

  it('shows what it can of a damaged file', async () => {
    const path = join(copyOf(directory), find(directory, WAVE_FILE));
    spoil(path, flip(100));
    const { isSound, output, errors } = await inspect('dump', path, { blocks: true });
    expect([isSound, output.includes('series wave,n=0')]).toEqual([false, true]);
    expect(errors).toBe('damaged: 00000001-00000001.data: page 0 fails its checksum\n');
  });
});

it('changes nothing, not even what a server would clean up', async () => {
  const copy = copyOf(directory);
  writeFileSync(join(copy, 'data/shards/1/00000002-00000002.data.tmp'), 'unfinished');
  spoil(join(copy, find(copy, WAVE_FILE)), cut(-1));
  spoil(join(copy, find(copy, /\.log$/)), flip(-1));
  const before = imprintOf(copy);
  const results = await Promise.all(['verify', 'report', 'export'].map((action) => inspect(action, copy)));
  expect(results.map((result) => result.isSound)).toEqual([false, false, false]);
  expect(imprintOf(copy)).toEqual(before);
});

it('says what is wrong with a path', async () => {
  const empty = temporaryDirectory();
  expect(refusalWhileRunning).toMatch(/is locked by another process \(pid \d+\)/);
  await expect(inspect('verify', empty)).rejects.toThrow('is not a data directory: it has no tidemark.json');
  await expect(inspect('report', join(empty, 'x'))).rejects.toThrow('no such file or directory');
  await expect(inspect('dump', empty)).rejects.toThrow('it is a directory');
  await expect(inspect('dump', join(directory, 'tidemark.json'))).rejects.toThrow(
    "not in one of Tidemark's binary formats",
  );
  expect(namesIn(empty)).toEqual([]);
  writeFileSync(join(empty, 'tidemark.json'), '{"format":1,"role":"coordinator"}');
  await expect(inspect('export', empty)).rejects.toThrow('holds no shards');
  writeFileSync(join(empty, 'tidemark.json'), '{"format":2}');
  await expect(inspect('verify', empty)).rejects.toThrow('has format version 2');
});

it('exits with 0 if all is sound, 2 for a faulty file and 1 for any other failure', () => {
  expect(tidemark('export', directory, '--database', 'db')).toMatchObject({ status: 0, stdout: EXPORTED, stderr: '' });
  const copy = copyOf(directory);
  spoil(join(copy, 'data/state'), cut(0));
  expect(tidemark('verify', copy)).toMatchObject({ status: 2, stdout: expect.stringContaining('damaged: data/state') });
  expect(tidemark('verify', join(copy, 'x'))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^tidemark: /),
  });
});
