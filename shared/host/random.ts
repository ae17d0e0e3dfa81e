export interface Random {
  /** Uniform in [0, 1). */
  fraction(): number;
  /** 128 random bits in hexadecimal. */
  id(): string;
}
