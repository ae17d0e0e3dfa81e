import { DescribedError, type ErrorDescription } from '../error-description.ts';
import type { Peer } from './peer.ts';

/** Nobody listens at the address, or this process is cut off. The request certainly did not run. */
export class PeerDownError extends Error {
  override readonly name = 'PeerDownError';

  constructor(readonly peer: Peer) {
    super(`${peer} is unreachable`);
  }
}

export type NoAnswerReason = 'timed out' | 'lost a message' | 'went away';

/** The request was sent and no whole answer came. It may have run, may still be running, or may never run. */
export class NoAnswerError extends Error {
  override readonly name = 'NoAnswerError';

  constructor(
    readonly peer: Peer,
    method: string,
    readonly reason: NoAnswerReason,
  ) {
    super(`no answer to ${method}: ${peer} ${reason}`);
  }
}

/** The handler threw, here or elsewhere. `name`, `message` and `code` are those of the error that it threw. */
export class RemoteError extends DescribedError {
  constructor(
    readonly peer: Peer,
    description: ErrorDescription,
  ) {
    super(description);
  }
}

/** This process's RPC layer has stopped. What was outstanding may or may not have run. */
export class RpcStoppedError extends Error {
  override readonly name = 'RpcStoppedError';

  constructor() {
    super('the process is stopping');
  }
}
