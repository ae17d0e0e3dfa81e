import { expect } from 'vitest';
import { runCtl } from '../../../cli/ctl/program.ts';

export interface Outcome {
  readonly status: number;
  readonly out: string;
  readonly error: string;
}

/** Runs `tidemark-ctl` in this process. With an `answer` it is at a terminal, whose questions show in `error`. */
export async function runCommand(args: readonly string[], answer?: string): Promise<Outcome> {
  const written = { out: '', error: '' };
  const error = (text: string): void => {
    written.error += text;
  };
  const ask = async (question: string): Promise<string> => {
    error(question);
    return answer ?? '';
  };
  const out = (text: string): void => {
    written.out += text;
  };
  const status = await runCtl(args, { out, error, ask: answer === undefined ? undefined : ask });
  return { status, ...written };
}

/** Sends commands to one server. A command is written as at a shell, without quotes. */
export class Operator {
  constructor(readonly bind: string) {}

  run(command: string, answer?: string): Promise<Outcome> {
    return runCommand(['-bind', this.bind, '-timeout', '1m', ...command.split(' ')], answer);
  }

  /** The output of a command that must succeed. */
  async text(command: string): Promise<string> {
    const { status, out, error } = await this.run(command);
    expect(status, `${command}: ${error}${out}`).toBe(0);
    return out;
  }

  /** What it prints under `-json`, whether or not it succeeds. */
  async json<Body>(command: string): Promise<Body> {
    const { out, error } = await this.run(`${command} -json`);
    expect(out, `${command}: ${error}`).not.toBe('');
    return JSON.parse(out);
  }

  async refuses(command: string, reason: string): Promise<void> {
    expect(await this.run(command), command).toMatchObject({ status: 1, error: expect.stringContaining(reason) });
  }

  /** The question that a command asks at a terminal, where it is told no. */
  async question(command: string): Promise<string> {
    const { status, out, error } = await this.run(command, 'n');
    expect([status, out, error]).toEqual([1, '', expect.stringMatching(/ \[y\/N\]: .*: not confirmed\n$/)]);
    return error.slice(0, error.indexOf(' [y/N]'));
  }
}
