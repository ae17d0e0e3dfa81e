import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { type Flags, loadConfig } from '../../../cli/config.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { fileOf } from '../import/support.ts';

const DIRECTORIES = '[meta]\ndir = "/influx/meta"\n[data]\ndir = "/influx/data"\nwal-dir = "/influx/wal"\n';

function load(text: string, environment = {}, flags: Flags = {}): ReturnType<typeof loadConfig> {
  return loadConfig('serve', { config: fileOf(text), ...flags }, environment);
}

describe("InfluxDB's file", () => {
  it('gives the settings that Tidemark has, and a list of the others', async () => {
    const { config, ignored } = await load(`bind-address = "127.0.0.1:8088"\n${DIRECTORIES}index-version = "tsi1"
      [coordinator]\nquery-timeout = "1m0s"
      [http]\nauth-enabled = true\nenqueued-write-timeout = 30000000000\nof-a-later-release = 1
      [logging]\nlevel = "WARN"
      [[udp]]\n[[udp]]\ndatabase = "second"\nbatch-size = 0
      [tls]\nmin-version = "tls1.3"\n[ifql]`);
    expect(config).toMatchObject({
      cluster: { 'query-timeout': 60_000 },
      http: { 'auth-enabled': true, 'enqueued-write-timeout': 30_000, 'bind-address': '127.0.0.1:8086' },
      logging: { level: 'warn' },
      udp: [{ database: 'udp' }, { database: 'second', 'batch-size': 5000 }],
      data: { dir: join(homedir(), '.tidemark/serve') },
    });
    expect(ignored.join(' ')).toBe(
      'bind-address meta.dir data.dir data.wal-dir data.index-version http.of-a-later-release tls.min-version',
    );
  });

  it("is told from Tidemark's, which keeps its directory and its check on spelling", async () => {
    const text = '[data]\ndir = "/ours"\nindex-version = "tsi1"\n';
    expect(await load(text)).toMatchObject({ config: { data: { dir: '/ours' } }, ignored: ['data.index-version'] });
    await expect(load(`${text}max-open-shard = 1`)).rejects.toThrow('did you mean max-open-shards');
  });

  it('keeps a directory in which Tidemark already has data', async () => {
    const dir = dirname(fileOf('{}', 'tidemark.json'));
    expect((await load(DIRECTORIES.replace('/influx/data', dir))).config.data.dir).toBe(dir);
  });

  it.each([
    ['[http]\nauht-enabled = true', 'did you mean auth-enabled?'],
    ['auth-enabled = true', 'data.auth-enabled is a security setting'],
    ['[http]\nenabled = false', 'always serves HTTP'],
    ['[http]\nhttps-enabled = true\n[tls]\nmin-version = "tls1.3"', '--tls-min-v1.3'],
    ['[[opentsdb]]\ntls-enabled = true\n[tls]\nciphers = ["X"]', '--tls-cipher-list'],
    ['[cluster]\nhttps-enabled = true', 'cluster.https-enabled is a security setting'],
    ['[ldap]\nenabled = true', 'ldap.enabled is a security setting'],
  ])('is refused for %j', async (text, message) => {
    await expect(load(DIRECTORIES + text)).rejects.toThrow(message);
  });
});

describe("InfluxDB's variables", () => {
  it("override the file, and yield to Tidemark's", async () => {
    const environment = {
      INFLUXDB_CONFIG_PATH: fileOf('[http]\nrealm = "file"\nmax-row-limit = 1\nmax-connection-limit = 1'),
      INFLUXDB_HTTP_MAX_ROW_LIMIT: '2',
      INFLUXDB_HTTP_MAX_CONNECTION_LIMIT: '2',
      TIDEMARK_HTTP_MAX_CONNECTION_LIMIT: '3',
      INFLUXDB_HTTP_AUTH_ENABLED: '1',
      INFLUXDB_ADMIN_USER: 'root',
      INFLUXDB_CONTINUOUS_QUERIES_RUN_INTERVAL: '2s',
      INFLUXDB_GRAPHITE_0_ENABLED: 'false',
      INFLUXDB_GRAPHITE_ENABLED: 'true',
      INFLUXDB_GRAPHITE_1_TAGS: 'a=1,b=2',
      INFLUXDB_GRAPHITE_1_TEMPLATES_1: 'measurement*',
      INFLUXDB_GRAPHITE_1_TEMPLATES_0: 'a.* .measurement* x=1,y=2',
      INFLUXDB_DATA_DIR: '/influx/data',
      INFLUXDB_TOKEN: "a client's",
      INFLUXDB_SERVICE_HOST: '10.0.0.1',
    };
    expect(await loadConfig('serve', {}, environment)).toMatchObject({
      config: {
        http: { realm: 'file', 'max-row-limit': 2, 'max-connection-limit': 3, 'auth-enabled': true },
        admin: { user: 'root' },
        continuous_queries: { 'run-interval': 2000 },
        graphite: [
          { enabled: false },
          { enabled: true, tags: ['a=1', 'b=2'], templates: ['a.* .measurement* x=1,y=2', 'measurement*'] },
        ],
        data: { dir: join(homedir(), '.tidemark/serve') },
      },
      ignored: ['INFLUXDB_TOKEN', 'INFLUXDB_DATA_DIR'],
    });
  });

  it.each(['INFLUXDB_AUTH_ENABLED', 'INFLUXDB_META_META_TLS_ENABLED', 'INFLUXDB_HTTP_AUTH_ENABLE'])(
    'are refused for %s',
    async (name) => {
      await expect(load('', { [name]: 'true' })).rejects.toThrow(`${name} is a security setting`);
    },
  );
});

describe("InfluxDB's directories", () => {
  it.each(['/influx/data', '/influx/wal/inside', '/influx'])('rule out %s', async (dataDir) => {
    await expect(load(DIRECTORIES, {}, { dataDir })).rejects.toThrow(`will not write to ${dataDir}`);
  });

  it('are known through a link, and not by a likeness of names', async () => {
    const root = temporaryDirectory();
    mkdirSync(join(root, 'data'));
    symlinkSync(join(root, 'data'), join(root, 'link'));
    const environment = { INFLUXDB_DATA_DIR: join(root, 'data') };
    await expect(load('', environment, { dataDir: join(root, 'link/new') })).rejects.toThrow('will not write');
    expect((await load('', environment, { dataDir: join(root, 'data2') })).config.data.dir).toMatch(/data2$/);
  });

  it.each(['meta.db', 'meta/meta.db', 'db/_series', 'db/autogen/1/_00001.wal'])('are known by %s', async (name) => {
    const dataDir = temporaryDirectory();
    mkdirSync(dirname(join(dataDir, name)), { recursive: true });
    writeFileSync(join(dataDir, name), '');
    await expect(load('', {}, { dataDir })).rejects.toThrow(`${name} is InfluxDB's`);
  });
});
