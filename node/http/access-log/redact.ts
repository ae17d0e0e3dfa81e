import { clip, REDACTED, redactUrls } from '../../../shared/log/redact.ts';
import { parseQuery } from '../../influxql/parser.ts';
import { printStatement } from '../../influxql/print-statement.ts';

/** Any parameter that is not known to be harmless is left out, name and all: it may be half of a password. */
const HARMLESS = new Set(
  'async bucket chunk_size chunked consistency db epoch org precision pretty rp time_format u verbose'.split(' '),
);
const SECRET = new Set(['p', 'params']);

/** The words after which a password may follow. Any one of them is enough, since the others may be misspelt. */
const BEFORE_SECRET = /\b(create|set|user|destinations)\b|password/i;

/** A request's parameters, from its URL and its form, as a query string that holds no password. */
export function redactParameters(parameters: URLSearchParams): string {
  const kept = new URLSearchParams();
  for (const [name, value] of parameters) {
    if (name === 'q') kept.append(name, redactQuery(clip(value)));
    else if (SECRET.has(name)) kept.append(name, REDACTED);
    else if (HARMLESS.has(name)) kept.append(name, value);
  }
  return clip(kept.toString());
}

/** Where the secret is in a query that does not parse cannot be known, so all that may be it goes. */
export function redactQuery(text: string): string {
  const match = BEFORE_SECRET.exec(text);
  if (match === null) return text;
  try {
    return redactUrls(parseQuery(text).map(printStatement).join('; '));
  } catch {
    return `${text.slice(0, match.index)}${match[0]} ${REDACTED}`;
  }
}

/** The page that a request came from, without the parts of a URL that can hold a password. */
export function redactReferrer(url: string): string {
  return clip(redactUrls(url.replace(/[?#].*/s, '')));
}
