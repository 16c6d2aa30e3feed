import type { Emit, HostContext, SideTarget } from '../../contract/context.js';
import type { Keyed } from '../../core/keys.js';

export type LateTarget = SideTarget<Keyed<never, never>>;

/** Returns what takes a late record of the current key: the side output given as `option`, or else a warning. */
export function lateRecordHandler(ctx: HostContext, option: string, target: LateTarget | undefined): Emit<unknown> {
  const send = target === undefined ? undefined : ctx.sideOutput(option, target);
  const space = ctx.stateSpace('keyed');
  let warned = false;
  return (value, timestamp) => {
    ctx.lateRecords++;
    if (send) send({ key: space.key, value } as Keyed<never, never>, timestamp);
    else if (!warned) {
      warned = true;
      ctx.warn(
        'LATE_DATA',
        `dropped a record ${space.forKey} with the timestamp ${timestamp}, because the watermark was at ` +
          `${ctx.watermark}. Raise maxOutOfOrderness in assignTimestamps, or set ${option} to get such records.`,
      );
    }
  };
}
