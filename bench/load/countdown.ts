/** A promise that resolves once `tick` has been called a given number of times. */
export class Countdown {
  readonly done: Promise<void>;
  private resolve: (() => void) | undefined;

  constructor(private remaining: number) {
    this.done = new Promise<void>((resolve) => (this.resolve = resolve));
  }

  tick(): void {
    if (--this.remaining === 0) this.resolve?.();
  }
}
