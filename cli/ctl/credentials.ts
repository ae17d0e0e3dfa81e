export type Credentials =
  | { readonly type: 'none' }
  | { readonly type: 'basic'; readonly user: string; readonly password: string }
  | { readonly type: 'jwt'; readonly user: string | undefined; readonly secret: string };

/** Each request has a token of its own, so this need only outlast a difference between the clocks. */
const REQUEST_TOKEN_MS = 5 * 60_000;

/** A token as InfluxDB takes it: the claims `username` and `exp`, signed with the shared secret. */
export async function signToken(
  { user, secret }: Extract<Credentials, { type: 'jwt' }>,
  lifetimeMs: number,
): Promise<string> {
  const { SignJWT } = await import('jose');
  return new SignJWT({ username: user })
    .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
    .setExpirationTime(Math.ceil((Date.now() + lifetimeMs) / 1000))
    .sign(Buffer.from(secret));
}

export async function authorizationOf(credentials: Credentials): Promise<Record<string, string>> {
  if (credentials.type === 'none') return {};
  if (credentials.type === 'jwt') return { Authorization: `Bearer ${await signToken(credentials, REQUEST_TOKEN_MS)}` };
  return { Authorization: `Basic ${Buffer.from(`${credentials.user}:${credentials.password}`).toString('base64')}` };
}
