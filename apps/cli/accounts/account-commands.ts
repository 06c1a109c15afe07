import { parseCredentials } from '#libs/credentials/credentials.js';
import type { AccountStatus } from '../../broker/index.js';
import type { ApiOptions } from '../api/api-options.js';
import type { Call } from '../api/broker-calls.js';
import { checkedId, withBroker } from '../api/with-broker.js';
import { printJson, printLine } from '../terminal/print.js';
import { changedFields, wholeAccountFields, type FieldOptions } from './account-fields.js';
import { isStatus, isStatusList, printStatus, printStatusList } from './status-view.js';

export interface Conditions {
  ifMatch?: string;
  /** Only if the account does not exist. */
  create?: boolean;
}

export type ChangeOptions = ApiOptions & FieldOptions & Conditions & { verify: boolean };

export function list(options: ApiOptions): Promise<void> {
  return withBroker(options, async (broker) => {
    const { body } = await broker.send({
      method: 'GET',
      path: '/v1/accounts',
      expect: isStatusList,
    });
    if (options.json) printJson(body);
    else printStatusList(body.accounts);
  });
}

export function show(id: string, options: ApiOptions): Promise<void> {
  return sendForStatus(options, () => ({ method: 'GET', path: pathOf(id), expect: isStatus }));
}

export function put(id: string, options: ChangeOptions): Promise<void> {
  return sendForStatus(options, async () => ({
    ...changeCall('PUT', id, options),
    body: parseCredentials(await wholeAccountFields(id, options)),
  }));
}

export function rotate(id: string, options: ChangeOptions): Promise<void> {
  return sendForStatus(options, async () => ({
    ...changeCall('PATCH', id, options),
    body: await changedFields(id, options),
  }));
}

export function renew(id: string, options: ApiOptions & { force?: boolean }): Promise<void> {
  return sendForStatus(options, () => ({
    method: 'POST',
    path: `${pathOf(id)}/renewal`,
    query: { force: options.force ? 'true' : undefined },
    expect: isStatus,
  }));
}

export function pause(
  id: string,
  options: ApiOptions & { reason?: string; until?: string },
): Promise<void> {
  const body = { reason: options.reason, until: options.until };
  return sendForStatus(options, () => ({
    method: 'PUT',
    path: `${pathOf(id)}/pause`,
    body,
    expect: isStatus,
  }));
}

export function resume(id: string, options: ApiOptions): Promise<void> {
  return sendForStatus(options, () => ({
    method: 'DELETE',
    path: `${pathOf(id)}/pause`,
    expect: isStatus,
  }));
}

export function remove(id: string, options: ApiOptions & Conditions): Promise<void> {
  return withBroker(options, async (broker) => {
    await broker.send({
      method: 'DELETE',
      path: pathOf(id),
      headers: headersFor(options),
      expect: (body) => body === null,
    });
    if (options.json) printJson({ id, removed: true });
    else printLine(`Removed ${id}.`);
  });
}

export function changeCall(
  method: 'PUT' | 'PATCH',
  id: string,
  options: Conditions & { verify: boolean },
): Call<AccountStatus> {
  return {
    method,
    path: pathOf(id),
    query: { verify: options.verify ? undefined : 'false' },
    headers: headersFor(options),
    expect: isStatus,
  };
}

function sendForStatus(
  options: ApiOptions,
  prepare: () => Call<AccountStatus> | Promise<Call<AccountStatus>>,
): Promise<void> {
  return withBroker(options, async (broker) => {
    printStatus((await broker.send(await prepare())).body, options);
  });
}

function pathOf(id: string): string {
  return `/v1/accounts/${checkedId(id)}`;
}

function headersFor({ ifMatch, create }: Conditions): Record<string, string> {
  return {
    ...(ifMatch !== undefined && { 'if-match': `"${ifMatch}"` }),
    ...(create && { 'if-none-match': '*' }),
  };
}
