import { Module } from '@nestjs/common';
import { AccountsModule } from '../../core/accounts/accounts.module.js';
import { TokensModule } from '../tokens/tokens.module.js';
import { EventStreams } from './event-streams.js';
import { EventsController } from './events.controller.js';

@Module({
  imports: [AccountsModule, TokensModule],
  controllers: [EventsController],
  providers: [EventStreams],
})
export class EventsModule {}
