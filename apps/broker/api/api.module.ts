import { Module } from '@nestjs/common';
import { UpstreamRate } from './access/upstream-rate.js';
import { AccountsController } from './accounts/accounts.controller.js';
import { OperatorActions } from './accounts/operator-actions.js';
import { PauseController } from './accounts/pause.controller.js';
import { RenewalController } from './accounts/renewal.controller.js';
import { RotationController } from './accounts/rotation.controller.js';
import { EventStreams } from './events/event-streams.js';
import { EventsController } from './events/events.controller.js';
import { GatewayRoute } from './gateway/gateway-route.js';
import { Gateway } from './gateway/gateway.js';
import { MoexApi } from './gateway/moex-api.js';
import { RequestBodies } from './gateway/request-bodies.js';
import { OAuthController } from './oauth/oauth.controller.js';
import { Deliveries } from './tokens/deliveries.js';
import { ReadRoute } from './tokens/read-route.js';
import { RejectionsController } from './tokens/rejections.controller.js';

@Module({
  controllers: [
    AccountsController,
    EventsController,
    OAuthController,
    PauseController,
    RejectionsController,
    RenewalController,
    RotationController,
  ],
  providers: [
    Deliveries,
    EventStreams,
    Gateway,
    GatewayRoute,
    MoexApi,
    OperatorActions,
    ReadRoute,
    RequestBodies,
    UpstreamRate,
  ],
})
export class ApiModule {}
