import { type ChildProcess, spawn } from 'node:child_process';

/** A process that a test can stop, kill, freeze and start again. */
export class Child {
  /** Standard output and error of all its runs. Set TEST_LOG=1 to see them as well. */
  output = '';
  private process: ChildProcess | undefined;
  private isRetired = false;
  private closed: Promise<number | NodeJS.Signals | null> = Promise.resolve(null);

  constructor(
    readonly name: string,
    private readonly command: string,
    private readonly args: readonly string[],
    private readonly environment: Readonly<Record<string, string>> = {},
  ) {}

  get pid(): number | undefined {
    return this.process?.pid;
  }

  get isRunning(): boolean {
    return this.process !== undefined;
  }

  /** Returns at once. */
  start(): this {
    if (this.isRetired) throw new Error(`${this.name} belongs to a test that has ended`);
    if (this.isRunning) throw new Error(`${this.name} is already running`);
    const child = spawn(this.command, this.args, { env: { ...process.env, ...this.environment } });
    const killAtExit = (): void => void child.kill('SIGKILL');
    process.setMaxListeners(0).on('exit', killAtExit);
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text) => this.record(text));
    child.on('error', (error) => this.record(`${error.message}\n`));
    this.process = child;
    this.closed = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        process.off('exit', killAtExit);
        this.process = undefined;
        resolve(code ?? signal);
      });
    });
    return this;
  }

  /** Its exit code, or the signal that ended it. */
  exited(): Promise<number | NodeJS.Signals | null> {
    return this.closed;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | NodeJS.Signals | null> {
    this.process?.kill(signal);
    return this.closed;
  }

  async kill(): Promise<void> {
    await this.stop('SIGKILL');
  }

  /** Kills it for good. A test that timed out runs on, and would otherwise start it again with nobody left to stop it. */
  retire(): Promise<void> {
    this.isRetired = true;
    return this.kill();
  }

  pause(): void {
    this.process?.kill('SIGSTOP');
  }

  resume(): void {
    this.process?.kill('SIGCONT');
  }

  private record(text: string): void {
    this.output += text;
    if (process.env.TEST_LOG) process.stderr.write(text.replace(/^(?=.)/gm, `${this.name}: `));
  }
}
