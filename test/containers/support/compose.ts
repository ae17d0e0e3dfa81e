import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../../cli/package.ts';
import type { Client } from '../../support/client.ts';
import { freePort } from '../../support/ports.ts';
import { ContainerClient } from './client.ts';
import { docker, natsConfigToRun, run, uniqueName } from './docker.ts';

const three = (kind: string): string[] => [1, 2, 3].map((number) => `${kind}-${number}`);

export const NATS = three('nats');
export const COORDINATORS = three('coordinator');
export const NODES = three('node');
export const SERVICES = [...NATS, ...COORDINATORS, ...NODES];

/** The project's docker-compose.yml, under a name and on ports of its own. */
export class ComposeProject {
  readonly name = uniqueName();
  readonly network = `${this.name}_default`;
  private readonly island = `${this.name}_island`;
  private readonly directory = mkdtempSync(join(tmpdir(), 'tidemark-compose-'));
  private readonly override = join(this.directory, 'override.json');

  private constructor(
    private readonly command: readonly string[],
    private readonly ports: ReadonlyMap<string, number>,
  ) {
    this.writeOverride();
  }

  static async prepare(): Promise<ComposeProject> {
    const command = await docker('compose', 'version').then(
      () => ['docker', 'compose'],
      () => ['docker-compose'],
    );
    const members = [...COORDINATORS, ...NODES];
    const first = await freePort(members.length);
    return new ComposeProject(command, new Map(members.map((service, index) => [service, first + index])));
  }

  container(service: string): string {
    return `${this.name}-${service}`;
  }

  client(service: string): Client {
    return new ContainerClient(`http://127.0.0.1:${this.ports.get(service)}`);
  }

  /** With `passwords`, under docker-compose.auth.yml as well. */
  compose(args: readonly string[], passwords?: Readonly<Record<string, string>>): Promise<string> {
    const names = ['docker-compose.yml', ...(passwords === undefined ? [] : ['docker-compose.auth.yml'])];
    const files = [...names.map((name) => join(PACKAGE_ROOT, name)), this.override].flatMap((path) => ['-f', path]);
    const ports = [...this.ports].map(([service, port]) => [`${service.replace('-', '_').toUpperCase()}_PORT`, port]);
    const [program, ...subcommand] = this.command;
    const environment = { ...Object.fromEntries(ports), ...passwords };
    return run(program, [...subcommand, '--project-name', this.name, ...files, ...args], environment);
  }

  /** Runs a command of `docker` on the containers of `services`, without the second that Compose takes to start. */
  docker(args: readonly string[], ...services: string[]): Promise<string> {
    return docker(...args, ...services.map((service) => this.container(service)));
  }

  /** Moves `services` to a network of their own. Their connections get no FIN or RST, only silence. */
  async partition(services: readonly string[]): Promise<void> {
    await docker('network', 'create', this.island);
    await this.move(services, this.network, this.island);
  }

  heal(services: readonly string[]): Promise<void> {
    return this.move(services, this.island, this.network);
  }

  async dispose(): Promise<void> {
    await this.compose(['down', '--volumes', '--timeout', '0']);
    await docker('network', 'rm', this.island).catch(() => undefined);
    rmSync(this.directory, { recursive: true });
  }

  private async move(services: readonly string[], from: string, to: string): Promise<void> {
    for (const service of services) await this.docker(['network', 'connect', '--alias', service, to], service);
    for (const service of services) await this.docker(['network', 'disconnect', from], service);
  }

  private writeOverride(): void {
    const natsConfig = join(this.directory, 'nats.conf');
    writeFileSync(natsConfig, natsConfigToRun(readFileSync(join(PACKAGE_ROOT, 'deploy/docker/nats.conf'), 'utf8')));
    const nats = { volumes: [`${natsConfig}:/etc/nats/tidemark.conf:ro`] };
    const member = { environment: { TIDEMARK_HINTED_HANDOFF_RETRY_MAX_INTERVAL: '2s' } };
    const services = SERVICES.map((service) => [
      service,
      { container_name: this.container(service), ...(NATS.includes(service) ? nats : member) },
    ]);
    writeFileSync(this.override, JSON.stringify({ services: Object.fromEntries(services) }));
  }
}
