import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { AccountsModule } from '../../core/accounts/accounts.module.js';
import { TokensModule } from '../tokens/tokens.module.js';
import { GatewayRoute } from './gateway-route.js';
import { Gateway } from './gateway.js';
import { MoexApi } from './moex-api.js';
import { RequestBodies } from './request-bodies.js';

@Module({
  imports: [AccessModule, AccountsModule, TokensModule],
  providers: [Gateway, GatewayRoute, MoexApi, RequestBodies],
})
export class GatewayModule {}
