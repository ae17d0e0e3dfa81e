import { asWords } from '../../../../shared/bytes/view.ts';

const MAX_DISTINCT = 1 << 15;
const TABLE_BITS = 16;

/** The steps of a counting sort by time: number the distinct times, give each its room, and deal the rows out. */
export class TimeCensus {
  private readonly words: Int32Array;
  /** For each row, the number of its time. */
  private readonly numbers: Uint16Array;
  /** An open-addressed table of numbers, each plus one. */
  private readonly table = new Uint16Array(1 << TABLE_BITS);
  private readonly firsts: Int32Array;
  /** For each time, how many rows have it; after `layOut`, where the next of them goes. */
  private readonly tallies: Int32Array;
  private distinct = 0;

  constructor(times: BigInt64Array, mostDistinct: number) {
    this.words = asWords(times);
    this.numbers = new Uint16Array(times.length);
    this.firsts = new Int32Array(Math.min(mostDistinct, MAX_DISTINCT));
    this.tallies = new Int32Array(this.firsts.length);
  }

  /** False if there are too many distinct times. */
  count(from: number, to: number): boolean {
    const { words, table, firsts } = this;
    for (let row = from; row < to; row++) {
      const low = words[2 * row];
      const high = words[2 * row + 1];
      let place = Math.imul(low ^ Math.imul(high, 0x85ebca6b), 0x9e3779b1) >>> (32 - TABLE_BITS);
      for (; table[place] !== 0; place = (place + 1) & (table.length - 1)) {
        const first = firsts[table[place] - 1];
        if (words[2 * first] === low && words[2 * first + 1] === high) break;
      }
      if (table[place] === 0) {
        if (this.distinct === firsts.length) return false;
        firsts[this.distinct] = row;
        table[place] = ++this.distinct;
      }
      this.numbers[row] = table[place] - 1;
      this.tallies[table[place] - 1]++;
    }
    return true;
  }

  /** For each numbered time, a row that has it. */
  firstRows(): Int32Array {
    return this.firsts.subarray(0, this.distinct);
  }

  /** Takes the numbers in the order of their times. */
  layOut(sortedNumbers: Int32Array): void {
    let start = 0;
    for (const number of sortedNumbers) {
      const rows = this.tallies[number];
      this.tallies[number] = start;
      start += rows;
    }
  }

  deal(from: number, to: number, order: Int32Array): void {
    for (let row = from; row < to; row++) order[this.tallies[this.numbers[row]]++] = row;
  }
}
