import { Module } from '@nestjs/common';
import { AccountsModule } from '../accounts/accounts.module.js';
import { FleetModule } from './fleet.module.js';
import { LoginsModule } from '../logins/logins.module.js';
import { SharedAccounts } from '../accounts/shared-accounts.js';
import { Reconciler } from './reconciler.js';

@Module({
  imports: [AccountsModule, FleetModule, LoginsModule],
  providers: [SharedAccounts, Reconciler],
  exports: [SharedAccounts],
})
export class SyncModule {}
