import { BadRequestException, NotFoundException, ServiceUnavailableException } from '@nestjs/common';
import { Body, Controller, Delete, Get, Headers, HttpCode, Param, Post, Put } from '@nestjs/common';
import { StatefulError } from 'rxjs-stateful';
import { z } from 'zod';
import { Rule, type Card } from './model';
import { PaymentsService } from './payments.service';

@Controller()
export class PaymentsController {
  constructor(private readonly service: PaymentsService) {}

  /** Answers once a checkpoint holds the event. A client that gets a 503 or no answer sends it again, with the same key. */
  @Post('payments')
  @HttpCode(202)
  async pay(@Body() event: unknown, @Headers('idempotency-key') id?: string): Promise<void> {
    if (!id) throw new BadRequestException('Send an Idempotency-Key header.');
    await this.service.events.send(event, { id }).catch(refuse);
  }

  @Put('rules/:name')
  async setRule(@Param('name') name: string, @Body() body: unknown): Promise<void> {
    const { data: rule, error } = Rule.safeParse(body);
    if (error) throw new BadRequestException(z.prettifyError(error));
    await this.service.ruleChanges.send({ name, rule }).catch(refuse);
  }

  @Delete('rules/:name')
  async removeRule(@Param('name') name: string): Promise<void> {
    await this.service.ruleChanges.send({ name }).catch(refuse);
  }

  @Get('cards/:card')
  async card(@Param('card') name: string): Promise<Card> {
    const card = await this.service.cards.get(name).catch(refuse);
    if (!card) throw new NotFoundException();
    return card;
  }
}

/** Only a job that is busy or gone is worth another try. Any other refusal would be repeated. */
function refuse(cause: unknown): never {
  const passing = cause instanceof StatefulError && ['INBOX_FULL', 'JOB_NOT_RUNNING'].includes(cause.code);
  if (passing) throw new ServiceUnavailableException('Try again.', { cause });
  throw new BadRequestException('This request cannot be taken.', { cause });
}
