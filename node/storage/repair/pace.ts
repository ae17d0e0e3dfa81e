/**
 * Long work calls this with the bytes that it has just handled. It lets other work run,
 * waits out a rate limit, and rejects once the work is cancelled.
 */
export type Pace = (bytes: number) => Promise<void>;
