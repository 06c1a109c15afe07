import type { Secret } from '../../config/secret.js';
import type { HttpReply } from '../../http-client/http-client.js';
import { StepFailure, unexpectedStatus } from '../../moex/step-failure.js';
import { parseJson } from '../../text/json.js';
import type { Clock } from '../../runtime/clock.js';
import { PinGuard } from '../pin-guard.js';
import { mentionsPin } from '../pin-messages.js';
import { signatureFrom } from '../signature-reply.js';
import type { DssKeySettings } from '../signer-settings.js';
import type { SigningRequest } from '../signer.js';
import { describeReply, type DssApi } from './dss-api.js';
import type { DssSession } from './dss-session.js';

/** One certificate in DSS. A PIN that DSS refused is never sent again: DSS locks keys. */
export class DssKey {
  private readonly pins: PinGuard;

  constructor(
    private readonly settings: DssKeySettings,
    private readonly api: DssApi,
    private readonly session: DssSession,
    clock: Clock,
    private readonly clientSecret?: Secret,
  ) {
    this.pins = new PinGuard(settings, clock);
  }

  async sign(request: SigningRequest): Promise<Buffer> {
    const pin = this.settings.pin?.reveal();
    const objection = this.pins.objection(pin);
    if (objection) throw pinWithheld(request.key, objection);

    let reply = await this.send(request, pin);
    if (reply.status === 401 && !namesThePin(reply)) reply = await this.send(request, pin);
    if (reply.status !== 200) throw this.failure(reply, request.key, pin);

    const signature = signatureFrom(parseJson(reply.body), this.api.signUrl);
    this.pins.worked(pin);
    return signature;
  }

  private async send(request: SigningRequest, pin?: string): Promise<HttpReply> {
    const { username, password, certificateId } = this.settings;
    const token = await this.session.token({
      username,
      password: password.reveal(),
      clientSecret: this.clientSecret?.reveal(),
    });
    const reply = await this.api.requestSignature(token, { certificateId, pin }, request);
    if (reply.status === 401) this.session.discard(token);
    return reply;
  }

  private failure(reply: HttpReply, key: string, pin?: string): StepFailure {
    const isRefusal = reply.status === 400 || reply.status === 403;
    if (namesThePin(reply)) this.pins.wasRefused(pin);
    // DSS has many other reasons to refuse, and its reply would name a PIN that has been changed.
    else if (isRefusal && !this.pins.hasWorked(pin)) this.pins.failedUnexplained(pin);

    const objection = this.pins.objection(pin);
    if (objection) return pinWithheld(key, objection);
    if (!isRefusal && reply.status !== 401) return unexpectedStatus('signer', reply);
    const advice = isRefusal
      ? 'Check its certificateId and pin, and that second-factor confirmation is off.'
      : 'It does not take a token that it has just issued: check signer.resource.';
    const message = `DSS refused to sign with the key "${key}" (${describeReply(reply, [pin])}).`;
    return new StepFailure('signer', 'refused', `${message} ${advice}`);
  }
}

/** Only in JSON or plain words: a proxy's HTML error page says nothing about the PIN. */
function namesThePin({ body }: HttpReply): boolean {
  const text = body.toString();
  return !/^\s*</.test(text) && mentionsPin(text);
}

function pinWithheld(key: string, objection: string): StepFailure {
  const message = `DSS refused the PIN of the key "${key}", or something sent with it. Check its pin and certificateId.`;
  return new StepFailure('signer', 'refused', `${message} ${objection}`);
}
