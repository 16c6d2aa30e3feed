import { join } from 'node:path';
import { Inject, Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { merge } from 'rxjs';
import { deadLetterOutput, inbox, runJob, stateView, tryMap, type RunningJob } from 'rxjs-stateful';
import { fileSink, fileStorage } from 'rxjs-stateful/node';
import { HOUR, Payment, type Card, type RuleChange } from './model';
import { checkVelocity } from './velocity';

export const DATA_DIRECTORY = 'DATA_DIRECTORY';

@Injectable()
export class PaymentsService implements OnModuleInit, OnApplicationShutdown {
  readonly events = inbox<unknown>({ uid: 'events', remember: HOUR });
  readonly ruleChanges = inbox<RuleChange>({ uid: 'rule-changes' });
  readonly cards = stateView<string, Card>();
  readonly job: RunningJob<unknown>;

  constructor(@Inject(DATA_DIRECTORY) directory: string) {
    // A client may send any number of malformed events in a row, and that is no fault of this job.
    const malformed$ = deadLetterOutput({ maxInARow: Infinity });
    const alerts$ = this.events.pipe(
      tryMap((event) => Payment.parse(event), { deadLetters: malformed$ }),
      checkVelocity(this.ruleChanges, this.cards),
    );
    this.job = runJob(
      merge(
        alerts$.pipe(fileSink(join(directory, 'alerts.jsonl'), { uid: 'alerts' })),
        malformed$.pipe(fileSink(join(directory, 'malformed.jsonl'), { uid: 'malformed' })),
      ),
      { storage: fileStorage(join(directory, 'checkpoints')), restart: { attempts: 8 } },
    );
  }

  async onModuleInit(): Promise<void> {
    await this.job.ready;
  }

  async onApplicationShutdown(): Promise<void> {
    await this.job.stop();
  }
}
