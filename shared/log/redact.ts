export const REDACTED = '[REDACTED]';

/** A request can be megabytes long, and no collector of logs takes such a line. */
const MAX_LOGGED_CHARACTERS = 8192;

/** Hides the credentials of any URL in `text`: those before the host, and those in InfluxDB's usual parameters. */
export function redactUrls(text: string): string {
  if (!text.includes('://')) return text;
  return text
    .replace(/:\/\/[^/\s]*@/g, `://${REDACTED}@`)
    .replace(/([?&](?:p|password|token)=)[^&\s'"]*/gi, `$1${REDACTED}`);
}

/** As `redactUrls` for text that is one URL, and may be malformed, as by a slash or a space in its password. */
export function redactUrl(url: string): string {
  return redactUrls(url.replace(/^(\w+:\/\/)?.*@/s, `$1${REDACTED}@`));
}

export function clip(text: string): string {
  return text.length > MAX_LOGGED_CHARACTERS ? `${text.slice(0, MAX_LOGGED_CHARACTERS)}…` : text;
}
