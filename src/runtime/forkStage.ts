import type { Outlet } from './multicastOutput.js';
import { Stage, type StageSetup } from './host.js';

/** One subscription upstream, for any number of branches. They all hang on an outlet, and its own output is unused. */
export class ForkStage extends Stage {
  override stateful = false;

  constructor(setup: StageSetup, outlet: Outlet) {
    super(setup);
    this.outlets.push(outlet);
    const { output } = this;
    this.addInput((value, timestamp) => {
      output.records++;
      outlet.emit(this, value, timestamp);
    });
  }

  override open(): void {
    super.open();
    if (this.job ?? !this.wiring.incomplete) return;
    // A subscription that was put off may be another branch, so what comes before then waits in the mailbox.
    this.wiring.whenWired(this.turn.occupy());
  }
}
