/** The smallest sample that at least `share` of them do not exceed. */
export function quantile(samples: readonly number[], share: number): number {
  return Float64Array.from(samples).sort()[Math.ceil(share * samples.length) - 1];
}
