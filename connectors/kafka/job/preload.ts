/** Holds a partition's data back until the topics that it reads whole have caught up. */
export class Preload {
  /** Set while any of them is behind. */
  loading: Promise<void> | undefined;
  private finish: (() => void) | undefined;
  private readonly behind = new Set<object>();

  /** Waits for one more, until the result is called. */
  add(): () => void {
    const token = {};
    this.behind.add(token);
    this.loading ??= new Promise((resolve) => (this.finish = resolve));
    return () => {
      if (!this.behind.delete(token) || this.behind.size > 0) return;
      this.loading = undefined;
      this.finish?.();
    };
  }
}
