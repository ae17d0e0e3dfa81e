import type { Random } from '../../shared/host/random.ts';

/** The sfc32 generator: the same seed gives the same sequence. */
export class SeededRandom implements Random {
  private readonly state: Uint32Array;

  constructor(seed: number) {
    this.state = Uint32Array.of(0x9e3779b9, seed / 2 ** 32, seed, 1);
    for (let round = 0; round < 15; round++) this.uint32();
  }

  fraction(): number {
    return this.uint32() / 2 ** 32;
  }

  id(): string {
    return Array.from({ length: 4 }, () => this.uint32().toString(16).padStart(8, '0')).join('');
  }

  /** A whole number from 0 to `bound - 1`. */
  below(bound: number): number {
    return Math.floor(this.fraction() * bound);
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** An independent generator, so that draws in one part do not shift those of another. */
  fork(): SeededRandom {
    return new SeededRandom(this.uint32() * 2 ** 20 + this.below(2 ** 20));
  }

  private uint32(): number {
    const { state } = this;
    const result = (state[0] + state[1] + state[3]++) >>> 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result;
  }
}
