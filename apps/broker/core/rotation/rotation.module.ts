import { Module } from '@nestjs/common';
import { AccountsModule } from '../accounts/accounts.module.js';
import { RenewalModule } from '../renewal/renewal.module.js';
import { SyncModule } from '../fleet/sync.module.js';
import { PreCheck } from './pre-check.js';
import { RotationController } from '../../api/accounts/rotation.controller.js';
import { Rotation } from './rotation.js';

@Module({
  imports: [AccountsModule, RenewalModule, SyncModule],
  controllers: [RotationController],
  providers: [PreCheck, Rotation],
})
export class RotationModule {}
