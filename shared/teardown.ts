type Step = () => void | Promise<void>;

/** Stops what has been started, in the reverse order. */
export class Teardown {
  private readonly steps: Step[] = [];

  add(step: Step): void {
    this.steps.unshift(step);
  }

  own<Part extends { stop(): void | Promise<void> }>(part: Part): Part {
    this.add(() => part.stop());
    return part;
  }

  /** Runs each step once, even if some fail, and throws the first failure. */
  async run(): Promise<void> {
    const failures: unknown[] = [];
    for (const step of this.steps.splice(0)) {
      try {
        await step();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
