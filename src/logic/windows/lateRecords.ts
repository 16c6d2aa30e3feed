import type { Keyed } from '../../core/keys.js';
import { ownSideOutput, type SideTarget } from '../../runtime/sideOutputs.js';
import type { KeyedStage } from '../../state/keyedStage.js';

export type LateTarget = SideTarget<Keyed<never, never>>;

/** Returns what takes a late record of the current key: the side output given as `option`, or else a warning. */
export function lateRecordHandler(
  stage: KeyedStage,
  option: string,
  target: LateTarget | undefined,
): (value: unknown, timestamp: number) => void {
  const send = target === undefined ? undefined : ownSideOutput(stage, option, target);
  let warned = false;
  return (value, timestamp) => {
    stage.lateRecords++;
    if (send) send({ key: stage.key, value } as Keyed<never, never>, timestamp);
    else if (!warned) {
      warned = true;
      stage.warn(
        'LATE_DATA',
        `dropped a record ${stage.forKey} with the timestamp ${timestamp}, because the watermark was at ` +
          `${stage.watermark}. Raise maxOutOfOrderness in assignTimestamps, or set ${option} to get such records.`,
      );
    }
  };
}
