import { ACCOUNT_ID } from '#libs/credentials/credentials.js';

const TOPICS = ['tokens', 'credentials', 'login', 'passport', 'pauses'] as const;

/** An account's tokens or health, its credentials, a login's refusals, the control, or the pauses. */
export type Topic = (typeof TOPICS)[number];

export function announcement(topic: Topic, id: string): string {
  return `${topic} ${id}`;
}

export function parseAnnouncement(message: string): { topic: Topic; id: string } | undefined {
  const [word, id = ''] = message.split(' ');
  const topic = TOPICS.find((each) => each === word);
  return topic && ACCOUNT_ID.test(id) ? { topic, id } : undefined;
}
