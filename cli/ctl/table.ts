/** Names come from users and members, and must not be able to drive the terminal. */
export function printable(cell: string): string {
  return cell.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** One line of output, which may hold names. */
export function line(text: string): string {
  return `${printable(text)}\n`;
}

export function formatColumns(rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0].map((_, column) => cells.reduce((width, row) => Math.max(width, row[column].length), 0));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column])).join('  '));
  return lines.map((each) => `${each.trimEnd()}\n`).join('');
}

/** A title, a rule and aligned columns, as `influxd-ctl` prints them. */
export function formatTable(title: string, rows: readonly (readonly string[])[]): string {
  return `${title}\n==========\n${formatColumns(rows)}`;
}

/** Respells a time in UTC as Go prints it: `2017-10-09 00:00:00 +0000 UTC`. */
export function formatGoTime(rfc3339: string): string {
  return rfc3339.replace('T', ' ').replace('Z', ' +0000 UTC');
}
