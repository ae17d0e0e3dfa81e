import { findNatsServer, NATS_SERVER_MISSING } from '../../cli/cluster/nats-server.ts';
import type { Workspace } from './benchmark.ts';
import { DATABASE, influxql } from './http.ts';
import { freeAddress, ServerProcess } from './process.ts';
import { TIDEMARK_BIN } from './servers.ts';

/** A coordinator or a data node, which keeps its directory and address across restarts. */
export class ClusterNode {
  readonly url: string;
  process: ServerProcess;

  constructor(
    readonly address: string,
    private readonly launch: () => ServerProcess,
  ) {
    this.url = `http://${address}`;
    this.process = launch();
  }

  ready(): Promise<void> {
    return this.process.answering(`${this.url}/ready`);
  }

  /** Starts it again after a stop, and waits until it is ready. */
  restart(): Promise<void> {
    this.process = this.launch();
    return this.ready();
  }
}

/** One NATS server, one coordinator and the data nodes that it returns, with the benchmark's database created. */
export async function startCluster(
  context: Workspace,
  nodeCount: number,
  env: NodeJS.ProcessEnv = {},
): Promise<ClusterNode[]> {
  return (await startMembers(context, nodeCount, env)).nodes;
}

/** As `startCluster`, for a benchmark that needs the coordinator too. */
export async function startMembers(
  context: Workspace,
  nodeCount: number,
  env: NodeJS.ProcessEnv = {},
): Promise<{ coordinator: ClusterNode; nodes: ClusterNode[]; addNode(): Promise<ClusterNode> }> {
  const natsServer = findNatsServer();
  if (natsServer === undefined) throw new Error(NATS_SERVER_MISSING);
  const natsAddress = await freeAddress();
  const [host, port] = natsAddress.split(':');
  new ServerProcess(context, natsServer, ['-a', host, '-p', port, '-js', '-sd', context.directory()]);

  const start = async (role: string): Promise<ClusterNode> => {
    const address = await freeAddress();
    const place = ['--data-dir', context.directory(), '--http', address];
    const args = [TIDEMARK_BIN, role, '--nats', `nats://${natsAddress}`, ...place];
    const member = new ClusterNode(address, () => new ServerProcess(context, process.execPath, args, env));
    await member.ready();
    return member;
  };
  const coordinator = await start('coordinator');
  const nodes: ClusterNode[] = [];
  while (nodes.length < nodeCount) nodes.push(await start('node'));
  await influxql(nodes[0].url, `CREATE DATABASE ${DATABASE}`);
  return { coordinator, nodes, addNode: () => start('node') };
}
