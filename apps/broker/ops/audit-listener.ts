import { Injectable } from '@nestjs/common';
import { AuditTrail } from '#libs/audit/audit-trail.js';
import { BrokerEvents } from '../core/events.js';

/** Turns events into lines of the audit trail. */
@Injectable()
export class AuditListener {
  constructor(events: BrokerEvents, audit: AuditTrail) {
    events.on('tokenDelivered', (actor, account, { scope, id }) =>
      audit.record('token_delivered', { ...actor, account, scope, token_id: id }),
    );
    events.on('operatorActed', (actor, { event, ...fields }, outcome) =>
      audit.record(event, { ...actor, ...fields, outcome }),
    );
  }
}
