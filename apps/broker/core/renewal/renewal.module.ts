import { Module } from '@nestjs/common';
import { AccessModule } from '../../api/access/access.module.js';
import { AccountsModule } from '../accounts/accounts.module.js';
import { FleetModule } from '../fleet/fleet.module.js';
import { LoginsModule } from '../logins/logins.module.js';
import { SyncModule } from '../fleet/sync.module.js';
import { TokenIssuer } from './token-issuer.js';
import { OperatorActions } from '../../api/accounts/operator-actions.js';
import { RenewalRecorder } from './renewal-recorder.js';
import { RenewalController } from '../../api/accounts/renewal.controller.js';
import { Renewer } from './renewer.js';
import { RenewalScheduler } from './renewal-scheduler.js';

@Module({
  imports: [AccessModule, AccountsModule, FleetModule, LoginsModule, SyncModule],
  controllers: [RenewalController],
  providers: [TokenIssuer, OperatorActions, RenewalRecorder, Renewer, RenewalScheduler],
  exports: [TokenIssuer, OperatorActions, RenewalRecorder],
})
export class RenewalModule {}
