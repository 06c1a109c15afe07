import { Module } from '@nestjs/common';
import { LoginsModule } from '../logins/logins.module.js';
import { AccountsController } from '../../api/accounts/accounts.controller.js';
import { AccountRegistry } from './account-registry.js';
import { AccountStates } from './account-states.js';

@Module({
  imports: [LoginsModule],
  controllers: [AccountsController],
  providers: [AccountRegistry, AccountStates],
  exports: [AccountRegistry, AccountStates],
})
export class AccountsModule {}
