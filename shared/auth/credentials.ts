export type Credentials =
  | { readonly kind: 'password'; readonly name: string; readonly password: string }
  | { readonly kind: 'token'; readonly token: string };

/** From the URL's `u` and `p` if it has both, or else from the `Authorization` header. Undefined if neither can be read. */
export function readCredentials(parameters: URLSearchParams, authorization = ''): Credentials | undefined {
  const name = parameters.get('u');
  const password = parameters.get('p');
  if (name && password) return { kind: 'password', name, password };
  const space = authorization.indexOf(' ');
  if (space < 0) return undefined;
  const value = authorization.slice(space + 1);
  switch (authorization.slice(0, space).toLowerCase()) {
    case 'basic':
      return splitLogin(Buffer.from(value, 'base64'));
    case 'token':
      // Node reads a header's bytes as Latin-1, whereas clients send UTF-8.
      return splitLogin(Buffer.from(value, 'latin1'));
    case 'bearer':
      return { kind: 'token', token: value };
    default:
      return undefined;
  }
}

function splitLogin(bytes: Buffer): Credentials | undefined {
  const text = bytes.toString();
  const colon = text.indexOf(':');
  return colon < 0 ? undefined : { kind: 'password', name: text.slice(0, colon), password: text.slice(colon + 1) };
}
