import { Module } from '@nestjs/common';
import { Leases } from './leases.js';
import { LogicalClock } from './logical-clock.js';

@Module({ providers: [Leases, LogicalClock], exports: [Leases, LogicalClock] })
export class FleetModule {}
