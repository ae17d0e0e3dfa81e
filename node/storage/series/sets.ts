/** Sets of series ids, as ascending arrays. Results may be one of the arguments. */

export const NO_IDS = new Uint32Array();

export function includes(ids: Uint32Array, id: number): boolean {
  const at = lowerBound(ids, id, 0);
  return at < ids.length && ids[at] === id;
}

export function intersect(a: Uint32Array, b: Uint32Array): Uint32Array {
  return a.length <= b.length ? sift(a, b, true) : sift(b, a, true);
}

export function subtract(a: Uint32Array, b: Uint32Array): Uint32Array {
  return b.length === 0 ? a : sift(a, b, false);
}

export function unite(sets: readonly Uint32Array[]): Uint32Array {
  const filled = sets.filter((ids) => ids.length > 0);
  if (filled.length <= 1) return filled[0] ?? NO_IDS;
  const all = new Uint32Array(filled.reduce((length, ids) => length + ids.length, 0));
  for (let i = 0, at = 0; i < filled.length; at += filled[i++].length) all.set(filled[i], at);
  return toSet(all);
}

/** Sorts `ids` in place and drops repeats. */
export function toSet(ids: Uint32Array): Uint32Array {
  let highest = 0;
  for (let i = 0; i < ids.length; i++) if (ids[i] > highest) highest = ids[i];
  let count = 0;
  if (ids.length * 32 < highest) {
    ids.sort();
    for (let i = 0; i < ids.length; i++) if (i === 0 || ids[i] !== ids[count - 1]) ids[count++] = ids[i];
  } else {
    // Dense ids are quicker to tick off than to sort.
    const isPresent = new Uint8Array(highest + 1);
    for (let i = 0; i < ids.length; i++) isPresent[ids[i]] = 1;
    for (let id = 0; id <= highest; id++) if (isPresent[id] === 1) ids[count++] = id;
  }
  return ids.subarray(0, count);
}

/** The members of `ids` that are, or are not, in `other`. */
function sift(ids: Uint32Array, other: Uint32Array, keepsMembers: boolean): Uint32Array {
  const kept = new Uint32Array(ids.length);
  const shouldLeap = other.length > 16 * ids.length;
  let count = 0;
  for (let i = 0, at = 0; i < ids.length; i++) {
    if (shouldLeap) at = lowerBound(other, ids[i], at);
    else while (at < other.length && other[at] < ids[i]) at++;
    if ((at < other.length && other[at] === ids[i]) === keepsMembers) kept[count++] = ids[i];
  }
  return kept.subarray(0, count);
}

function lowerBound(ids: Uint32Array, id: number, from: number): number {
  let low = from;
  let high = ids.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ids[middle] < id) low = middle + 1;
    else high = middle;
  }
  return low;
}
