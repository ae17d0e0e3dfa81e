import { type Credentials, session, signOut } from './session.ts';

/** The server answered, and said no. */
export class RefusalError extends Error {
  override readonly name = 'RefusalError';

  constructor(
    readonly status: number,
    message: string,
    /** The statements for which `/query/read-only` refused a query. */
    readonly changes: readonly string[],
  ) {
    super(message);
  }
}

interface RequestOptions {
  /** Makes it a POST. */
  readonly form?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
}

/** Calls the public API as the user. Asks the user to sign in if the server wants that. */
export async function request(path: string, options: RequestOptions): Promise<Response> {
  const current = session.value;
  try {
    return await requestAs(current.kind === 'signedIn' ? current : undefined, path, options);
  } catch (error) {
    const isRefused = error instanceof RefusalError && error.status === 401;
    if (isRefused && session.value === current) signOut(current.kind === 'signedIn');
    throw error;
  }
}

/** Resolves with a 2xx. Otherwise throws a `RefusalError`, or an error that says that the node did not answer. */
export async function requestAs(
  credentials: Credentials | undefined,
  path: string,
  { form, signal }: RequestOptions,
): Promise<Response> {
  // Relative, so that a proxy may serve the node under a prefix.
  const response = await fetch(`..${path}`, {
    method: form === undefined ? 'GET' : 'POST',
    body: form && new URLSearchParams(form),
    headers: credentials && { Authorization: credentials.authorization },
    // Or the browser would ask for the password itself, and then send it with any site's requests to this node.
    credentials: 'omit',
    cache: 'no-store',
    signal,
  }).catch((cause: unknown) => {
    throw new Error(`the node at ${location.host} does not answer`, { cause });
  });
  if (!response.ok) throw await refusalOf(response);
  return response;
}

async function refusalOf(response: Response): Promise<RefusalError> {
  // A proxy's refusal need not be JSON.
  const { error, changes } = Object(await response.json().catch(() => undefined));
  const message = typeof error === 'string' ? error : `the server answered ${response.status} ${response.statusText}`;
  return new RefusalError(response.status, message, Array.isArray(changes) ? changes : []);
}
