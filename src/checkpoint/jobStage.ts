import { Stage, type StageSetup } from '../runtime/host.js';
import { Job } from './job.js';
import { jobSettings, type JobOptions } from './options.js';

/** The downstream end of a job. It passes records on, and is no part of any job further downstream. */
export class JobStage extends Stage {
  declare job: Job;
  override stateful = false;

  constructor(setup: StageSetup, options: JobOptions) {
    const settings = jobSettings(options);
    super({ ...setup, job: undefined });
    const { output } = this;
    this.addInput((value, timestamp) => output.emit(value, timestamp));
    this.job = new Job(this, settings);
    this.wiring.whenWired(() => this.job.start());
  }

  protected override onEnd(drain: boolean): void {
    this.job.finish(drain);
  }

  override fail(error: unknown): void {
    this.job.fail(error);
  }

  override close(): void {
    // It has no job if the storage was refused.
    (this.job as Job | undefined)?.end();
    super.close();
  }
}
