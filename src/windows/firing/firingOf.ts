import type { Firing, Panes } from '../pane.js';
import type { WindowStage } from '../windowStage.js';
import { DefaultFiring } from './defaultFiring.js';
import { TriggeredFiring } from './triggeredFiring.js';

export function firingOf(stage: WindowStage, panes: Panes): Firing {
  const { trigger } = stage;
  return trigger === undefined ? new DefaultFiring(stage, panes) : new TriggeredFiring(stage, panes, trigger);
}
