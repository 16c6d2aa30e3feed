import { checkFunction, checkSynchronous } from '../../core/checks.js';
import type { Json } from '../../core/json.js';
import { fromKeyId, toKeyId } from '../../core/keys.js';
import type { Input } from '../../runtime/input.js';
import type { ParkedRecord } from '../../format/saved/waiting.js';
import type { StageSetup } from '../../runtime/host.js';
import { BroadcastState, type BroadcastDescriptors } from './broadcastState.js';
import { callbackOf, type ElementCallback } from './callbacks.js';
import { collector, Context } from './context.js';
import { KeyedProcessStage, type AnyKeyedOptions } from './keyedProcess.js';
import { RulesGate, SIGNAL, type Gated, type GateOptions, type Readiness } from './rulesGate.js';
import type { Collector } from './types.js';

export interface AnyBroadcastOptions extends AnyKeyedOptions, GateOptions {
  readonly broadcastState: BroadcastDescriptors;
}

/** Its inputs are the rules, then the signal that they are loaded if there is one, and last the data. */
export class BroadcastStage extends KeyedProcessStage implements Gated {
  readonly data: Input;
  private readonly rules: Input;
  private readonly signal: Input | undefined;
  private readonly broadcast: BroadcastState;
  private readonly gate: RulesGate;
  private readonly processElement: ElementCallback;
  private readonly dataContext: Context;
  private readonly broadcastOut: Collector<unknown>;

  constructor(
    setup: StageSetup,
    options: AnyBroadcastOptions,
    private readonly keyed: boolean,
    waitFor: Readiness,
  ) {
    super(setup, options, []);
    const broadcast = new BroadcastState(this, options.broadcastState);
    this.broadcast = broadcast;
    this.broadcastOut = collector(broadcast.space);
    this.gate = new RulesGate(this, broadcast.space, waitFor, options);
    this.processElement = callbackOf(options, 'processElement');
    this.dataContext = keyed ? this.context : new Context(broadcast.space, this.sendAside);
    Object.assign(this.dataContext, { broadcast: broadcast.readOnly });

    this.rules = this.addRulesInput(callbackOf(options, 'processBroadcastElement'));
    if (waitFor === SIGNAL) this.signal = this.addInput(() => this.dropSignal(), { rules: true });
    const receive = (value: unknown, timestamp: number): void => {
      if (this.gate.closed) this.gate.hold(value, timestamp, this.key);
      else this.processData(value);
    };
    const dataOptions = { callback: 'processElement' };
    this.data = keyed ? this.addKeyedInput(receive, dataOptions) : this.addInput(receive, dataOptions);
  }

  private addRulesInput(processRule: ElementCallback): Input {
    const { broadcast } = this;
    const callback = 'processBroadcastElement';
    const context = Object.assign(new Context(broadcast.space, this.sendAside), { broadcast: broadcast.writable });
    if (this.keyed) Object.assign(context, { forEachKey: this.forEachKey.bind(this) });
    return this.addInput(
      (rule) => {
        broadcast.enter();
        checkSynchronous(callback, processRule(rule, context, this.broadcastOut));
        broadcast.leave();
        this.gate.ruleProcessed(rule);
      },
      { callback, rules: true },
    );
  }

  private forEachKey(visit: (key: unknown, state: unknown) => unknown): void {
    const { space, context } = this;
    this.broadcast.space.check('ctx.forEachKey');
    checkFunction("forEachKey's argument", visit);
    for (const id of space.store.keys()) {
      space.within(id, () => checkSynchronous("forEachKey's callback", visit(fromKeyId(id), context.state)));
    }
  }

  private processData(value: unknown): void {
    this.broadcast.enter();
    checkSynchronous('processElement', this.processElement(value, this.dataContext, this.broadcastOut));
    this.broadcast.leave();
  }

  protected override onTimer(time: number): void {
    this.broadcast.enter();
    super.onTimer(time);
    this.broadcast.leave();
  }

  // Waiting for the rules

  replay({ key, value }: ParkedRecord): void {
    if (this.halted && !this.job) return;
    try {
      this.space.key = key;
      if (this.keyed) this.space.within(toKeyId(key), () => this.processData(value));
      else this.processData(value);
    } catch (error) {
      throw this.explain(error, 'processElement');
    }
  }

  moveWatermark(watermark: number): void {
    super.advance(watermark);
  }

  setIdle(idle: boolean): void {
    super.onIdleness(idle);
  }

  protected override advance(watermark: number): void {
    if (this.gate.closed) this.gate.holdWatermark(watermark);
    else super.advance(watermark);
  }

  protected override onIdleness(idle: boolean): void {
    if (this.gate.closed) this.gate.holdIdleness(idle);
    else super.onIdleness(idle);
  }

  override inputEnded(): void {
    if (this.signal?.ended) this.gate.open();
    if (this.rules.ended) this.gate.rulesEnded();
    super.inputEnded();
  }

  /** Only the signal's first value matters, so it is ended from here. */
  private dropSignal(): void {
    this.gate.open();
    this.signal?.complete();
    this.signal?.cancel?.();
  }

  override save(): Json | undefined {
    return this.gate.save();
  }

  override restore(saved: Json | undefined, restored: boolean): void {
    this.gate.restore(saved, restored);
  }

  protected override onResume(): void {
    this.gate.resume();
    if (!this.gate.closed) this.dropSignal();
    super.onResume();
  }
}
