import { merge } from 'rxjs';
import {
  broadcastProcess,
  connectBroadcast,
  keyedCoProcess,
  keyedProcess,
  mapState,
  sideOutput,
  type Collector,
} from 'rxjs-stateful';
import type { Command, ProcessOperator } from '../scenario.js';
import { declareStates, runCommand, sorted } from './commands.js';
import { byKey, time, type Event, type Program } from './event.js';

/** Each callback reports what it knows about time, then runs the commands that the scenario gives it. */
export const processFunctions: Program<ProcessOperator> = (operator, [left$, right$], common) => {
  const side = sideOutput<string>();

  function script(callback: string, commands: Command[] = [], ctx, out: Collector<string>, key = ctx.key) {
    out.collect(`${key}: ${callback} ${time(ctx.timestamp)} watermark ${time(ctx.watermark)} now ${ctx.now}`);
    for (const command of commands) {
      if (command[0] === 'side') ctx.output(side, `${key}: side`);
      else runCommand(command, ctx, (found) => out.collect(`${key}: ${command[0]} ${found}`));
    }
  }

  const running = (callback: string, key?: string) => (event: Event, ctx, out: Collector<string>) =>
    script(callback, event.commands, ctx, out, key);

  function processBroadcastElement(rule: Event, ctx, out: Collector<string>) {
    script('rule', rule.commands, ctx, out, 'all');
    if (rule.forEachKey === undefined) return;
    const visited: string[] = [];
    ctx.forEachKey((key, { value }) => {
      // Flink's applyToKeyedState visits the keys of one state; forEachKey those of all.
      if (value.value() === undefined) return;
      visited.push(`${key}=${value.value()}`);
      value.update(rule.forEachKey ?? undefined);
    });
    out.collect(`all: forEachKey ${sorted(visited)}`);
  }

  const plain = { ...common, sideOutputs: [side] };
  const broadcast = { broadcastState: { rules: mapState<number, number>() }, processBroadcastElement };
  const keyed = {
    ...plain,
    state: declareStates(operator.ttl),
    onTimer(_time: number, ctx, out: Collector<string>) {
      const commands = ctx.timeDomain === 'event' ? operator.onEventTimer : operator.onProcessingTimer;
      script(`${ctx.timeDomain} timer`, commands, ctx, out);
    },
  };
  const processElement = running('record');

  const main = {
    keyedProcess: () => left$.pipe(byKey(), keyedProcess({ ...keyed, processElement })),
    keyedCoProcess: () =>
      left$.pipe(
        byKey(),
        keyedCoProcess(right$.pipe(byKey()), {
          ...keyed,
          processElement1: processElement,
          processElement2: running('other'),
        }),
      ),
    connectBroadcast: () => left$.pipe(byKey(), connectBroadcast(right$, { ...keyed, ...broadcast, processElement })),
    broadcastProcess: () =>
      left$.pipe(broadcastProcess(right$, { ...plain, ...broadcast, processElement: running('record', 'all') })),
  };
  return merge(main[operator.type](), side);
};
