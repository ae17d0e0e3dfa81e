/** Moves the focus among the buttons in a table: left and right along a row, up and down a column. */
export function followArrowKey(event: KeyboardEvent): void {
  const button = event.currentTarget as HTMLButtonElement;
  const cell = button.closest('td');
  const row = button.closest('tr');
  if (cell === null || row === null || event.altKey || event.ctrlKey || event.metaKey) return;
  const inRow = [...row.querySelectorAll('button')];
  const rows = [...(row.closest('tbody')?.rows ?? [])];
  const nearestIn = (others: readonly HTMLTableRowElement[]): HTMLButtonElement | undefined =>
    // Where a row has nothing in this column, any of its buttons will do, or that row could not be reached.
    others
      .map((other) => other.cells[cell.cellIndex].querySelector('button') ?? other.querySelector('button'))
      .find((found) => found !== null);
  const targets: Record<string, HTMLButtonElement | undefined> = {
    ArrowLeft: inRow[inRow.indexOf(button) - 1],
    ArrowRight: inRow[inRow.indexOf(button) + 1],
    Home: inRow[0],
    End: inRow.at(-1),
    ArrowUp: nearestIn(rows.slice(0, rows.indexOf(row)).reverse()),
    ArrowDown: nearestIn(rows.slice(rows.indexOf(row) + 1)),
  };
  if (!(event.key in targets)) return;
  event.preventDefault();
  targets[event.key]?.focus();
}
