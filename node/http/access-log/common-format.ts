/** One request and its reply. Text that is absent is empty, and none holds a password. */
export interface Access {
  readonly client: string;
  readonly user: string;
  readonly startedMicros: number;
  readonly method: string;
  readonly path: string;
  readonly parameters: string;
  readonly httpVersion: string;
  readonly status: number;
  readonly sentBytes: number;
  readonly referrer: string;
  readonly userAgent: string;
  readonly requestId: string;
  readonly elapsedMs: number;
}

/** InfluxDB's line: Apache's combined format, then the request's id and the microseconds that it took. */
export function formatCommon(access: Access): string {
  const target = access.parameters === '' ? access.path : `${access.path}?${access.parameters}`;
  const fields = [
    word(access.client),
    '-',
    word(access.user),
    `[${formatTime(access.startedMicros)}]`,
    `"${access.method} ${word(target)} HTTP/${access.httpVersion}"`,
    access.status,
    access.sentBytes,
    quoted(access.referrer),
    quoted(access.userAgent),
    word(access.requestId),
    Math.round(access.elapsedMs * 1000),
  ];
  return `${fields.join(' ')}\n`;
}

function formatTime(micros: number): string {
  const [, day, month, year, time] = new Date(micros / 1000).toUTCString().split(' ');
  return `${day}/${month}/${year}:${time} +0000`;
}

function word(text: string): string {
  return escapeText(text).replaceAll(' ', '\\x20') || '-';
}

function quoted(text: string): string {
  return `"${escapeText(text) || '-'}"`;
}

/** Keeps a client's text from forging a field or a line. */
function escapeText(text: string): string {
  return text.replace(/["\\\p{Cc}]/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
