import { Module } from '@nestjs/common';
import { PaymentsController } from './payments.controller';
import { DATA_DIRECTORY, PaymentsService } from './payments.service';

@Module({
  controllers: [PaymentsController],
  providers: [PaymentsService, { provide: DATA_DIRECTORY, useValue: process.env.DATA_DIRECTORY ?? '.state' }],
})
export class AppModule {}
