import { Module } from '@nestjs/common';
import { TokensModule } from '../tokens/tokens.module.js';
import { OAuthController } from './oauth.controller.js';

@Module({ imports: [TokensModule], controllers: [OAuthController] })
export class OAuthModule {}
