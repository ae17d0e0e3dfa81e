import { onTestFinished } from 'vitest';
import { HttpServer } from '../../../node/http/server.ts';
import { type HttpSettings, httpSettings } from '../../../node/http/settings.ts';
import { defaultsOf } from '../../../shared/config/fields.ts';
import { systemDisk } from '../../../shared/host/system/disk.ts';
import { type Call, call, queryCall, type Reply } from '../../compat/harness/client.ts';
import { temporaryDirectory } from '../../support/host.ts';
import { basic, cheapHash } from '../../support/logins.ts';
import { type Node, startNodes } from '../query/select/support.ts';
import { GRANTS } from './samples.ts';

/** A whole data node in this process, behind a real socket with authentication on. */
export class GuardedNode {
  private constructor(
    readonly node: Node,
    readonly url: string,
  ) {}

  static async start(node: Node, overrides: Partial<HttpSettings> = {}): Promise<GuardedNode> {
    const settings = { ...defaultsOf(httpSettings), 'auth-enabled': true, 'drain-timeout': 0, ...overrides };
    // The console's files are on the real disk.
    const host = { ...node.host, disk: systemDisk };
    const server = new HttpServer({ host, settings, version: '0', spoolDirectory: temporaryDirectory() });
    const url = `http://${await server.listen('127.0.0.1', 0)}`;
    onTestFinished(() => server.stop());
    server.attach(node.service);
    return new GuardedNode(node, url);
  }

  /** `name` is empty for nobody. */
  call(name: string, request: Call, password = name): Promise<Reply> {
    return call(this.url, {
      ...request,
      headers: { ...request.headers, ...(name === '' ? {} : basic(name, password)) },
    });
  }

  async query(name: string, text: string, password = name): Promise<[status: number, body: string]> {
    const { status, body } = await this.call(name, queryCall(text, { db: 'db' }), password);
    return [status, String(body).trimEnd()];
  }
}

/** Nodes with the databases `db` and `other`, a point in each, and the users of `GRANTS`. */
export async function startGuarded(count = 1, overrides: Partial<HttpSettings> = {}): Promise<GuardedNode[]> {
  const nodes = await startNodes(count);
  const { metadata, ingest } = nodes[0].service;
  await nodes[0].query('CREATE DATABASE other');
  for (const database of ['db', 'other']) {
    const body = Buffer.from(`m,k=in_${database} v=1 0\nin_${database} v=1 0`);
    await ingest.write({ database, policy: '', consistency: 'all', precision: 's', body });
  }
  await metadata.propose({ kind: 'createUser', name: 'admin', passwordHash: cheapHash('admin'), admin: true });
  for (const [user, grants] of Object.entries(GRANTS)) {
    await metadata.propose({ kind: 'createUser', name: user, passwordHash: cheapHash(user), admin: false });
    for (const [database, privilege] of Object.entries(grants)) {
      await metadata.propose({ kind: 'grant', user, database, privilege });
    }
  }
  return Promise.all(nodes.map((node) => GuardedNode.start(node, overrides)));
}
