import { Module } from '@nestjs/common';
import { FleetModule } from '../fleet/fleet.module.js';
import { RefusalStore } from './refusal-store.js';
import { LoginAttempts } from './login-attempts.js';

@Module({
  imports: [FleetModule],
  providers: [RefusalStore, LoginAttempts],
  exports: [RefusalStore, LoginAttempts],
})
export class LoginsModule {}
