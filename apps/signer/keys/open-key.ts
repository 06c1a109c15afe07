import { commandTool } from '../tools/command-tool.js';
import { cryptoproTool } from '../tools/cryptopro-tool.js';
import { opensslTool } from '../tools/openssl-tool.js';
import type { ToolHost } from '../tools/tool.js';
import { validataTool } from '../tools/validata-tool.js';
import type { KeySettings } from './key-settings.js';
import type { SigningKey } from './signing-key.js';
import { ToolKey } from './tool-key.js';

export async function openKey(settings: KeySettings, host: ToolHost): Promise<SigningKey> {
  switch (settings.backend) {
    case 'validata':
      return new ToolKey(validataTool(settings, host), settings, host);
    case 'cryptopro':
      return new ToolKey(cryptoproTool(settings, host), settings, host);
    case 'command':
      return new ToolKey(commandTool(settings), settings, host);
    case 'openssl':
      return new ToolKey(opensslTool(settings), settings, host);
    case 'javascript': {
      const { JavascriptKey } = await import('./javascript-key.js');
      return new JavascriptKey(settings);
    }
  }
}
