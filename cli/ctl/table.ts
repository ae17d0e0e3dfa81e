/** Names come from users and members, and must not be able to drive the terminal. */
export function printable(cell: string): string {
  return cell.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** A title, a rule and aligned columns, as `influxd-ctl` prints them. */
export function formatTable(title: string, rows: readonly (readonly string[])[]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = cells[0].map((_, column) => cells.reduce((width, row) => Math.max(width, row[column].length), 0));
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column])).join('  '));
  return [title, '==========', ...lines].map((line) => `${line.trimEnd()}\n`).join('');
}
