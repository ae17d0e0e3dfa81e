import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { StartupError } from '../../shared/startup-error.ts';

/** Beyond the time that a node takes to drain and flush. */
const STOP_TIMEOUT_MS = 60_000;

export interface MemberPlan {
  readonly name: string;
  readonly url: string;
  readonly command: string;
  readonly args: readonly string[];
  /** Beside the variables of this process. */
  readonly environment?: Readonly<Record<string, string>>;
  readonly logPath: string;
}

/** One process of the trial cluster, logging to a file. */
export class Member {
  /** Resolves with how it ended. */
  readonly exited: Promise<string>;
  private readonly child: ChildProcess;
  private hasExited = false;

  constructor(readonly plan: MemberPlan) {
    const log = openSync(plan.logPath, 'a', 0o600);
    const env = { ...process.env, ...plan.environment, TIDEMARK_META_NAME: plan.name };
    this.child = spawn(plan.command, plan.args, { stdio: ['ignore', log, log], env });
    closeSync(log);
    this.exited = new Promise<string>((resolve) => {
      this.child.on('error', (error) => resolve(error.message));
      this.child.on('exit', (status, signal) => resolve(signal ?? `status ${status}`));
    }).finally(() => {
      this.hasExited = true;
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Throws, with the last thing that it said, if it has ended. */
  checkRunning(): void {
    if (!this.hasExited) return;
    const { name, logPath } = this.plan;
    const lastLine = readFileSync(logPath, 'utf8').trimEnd().split('\n').at(-1);
    throw new StartupError(`${name} did not start: ${lastLine} (see ${logPath})`);
  }

  async stop(): Promise<void> {
    const timeout = setTimeout(() => this.child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    this.child.kill('SIGTERM');
    await this.exited;
    clearTimeout(timeout);
  }
}
