import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { AccountsModule } from '../../core/accounts/accounts.module.js';
import { SyncModule } from '../../core/fleet/sync.module.js';
import { Deliveries } from './deliveries.js';
import { ReadRoute } from './read-route.js';
import { RejectionsController } from './rejections.controller.js';
import { Rejections } from '../../core/tokens/rejections.js';
import { TokenReader } from '../../core/tokens/token-reader.js';
import { Usage } from './usage.js';

@Module({
  imports: [AccessModule, AccountsModule, SyncModule],
  controllers: [RejectionsController],
  providers: [Deliveries, ReadRoute, Rejections, TokenReader, Usage],
  exports: [Deliveries, Rejections, TokenReader, Usage],
})
export class TokensModule {}
