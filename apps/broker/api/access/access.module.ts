import { Module } from '@nestjs/common';
import { UpstreamRate } from './upstream-rate.js';

@Module({ providers: [UpstreamRate], exports: [UpstreamRate] })
export class AccessModule {}
