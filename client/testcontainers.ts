/** What `import … from 'tidemark/testcontainers'` gives. It needs the package `testcontainers`; nothing else here does. */
import { AbstractStartedContainer, GenericContainer, type StartedTestContainer, Wait } from 'testcontainers';
import { Client } from './client.ts';
import type { ClientOptions } from './options.ts';

const PORT = 8086;
const STARTUP_TIMEOUT_MS = 120_000;

type Access = Pick<ClientOptions, 'database' | 'username' | 'password'>;

/** `tidemark serve` in a container. Give other settings to `withEnvironment`, as `TIDEMARK_<SECTION>_<KEY>`. */
export class TidemarkContainer extends GenericContainer {
  private access: Access = {};

  /** `image` is one built from Tidemark's Dockerfile. */
  constructor(image: string) {
    super(image);
    const isReady = Wait.forHttp('/ready', PORT, { abortOnContainerExit: true });
    this.withExposedPorts(PORT).withWaitStrategy(isReady).withStartupTimeout(STARTUP_TIMEOUT_MS);
  }

  /** Has `start` create this database. */
  withDatabase(database: string): this {
    this.access = { ...this.access, database };
    return this;
  }

  /** Turns authentication on, with this admin. */
  withAdmin(username: string, password: string): this {
    this.access = { ...this.access, username, password };
    return this.withEnvironment({
      TIDEMARK_HTTP_AUTH_ENABLED: 'true',
      TIDEMARK_ADMIN_USER: username,
      TIDEMARK_ADMIN_PASSWORD: password,
    });
  }

  /** Resolves once the server takes writes and queries. */
  override async start(): Promise<StartedTidemarkContainer> {
    const started = new StartedTidemarkContainer(await super.start(), this.access);
    try {
      if (this.access.database !== undefined) await createDatabase(started.getClientOptions(), this.access.database);
    } catch (error) {
      await started.stop();
      throw error;
    }
    return started;
  }
}

export class StartedTidemarkContainer extends AbstractStartedContainer {
  constructor(
    container: StartedTestContainer,
    private readonly access: Access,
  ) {
    super(container);
  }

  /** Where the InfluxDB API and the admin API are. It may change when the container restarts. */
  getUrl(): string {
    return `http://${this.getHost()}:${this.getMappedPort(PORT)}`;
  }

  /** For `new Client(…)`: the URL, with the database and the admin if there are any. */
  getClientOptions(): ClientOptions {
    return { url: this.getUrl(), ...this.access };
  }
}

async function createDatabase(options: ClientOptions, name: string): Promise<void> {
  const client = new Client(options);
  try {
    await client.query('CREATE DATABASE $name', { params: { name: { identifier: name } } });
  } finally {
    await client.close();
  }
}
