import { ACCOUNT_ID } from '#libs/credentials/credentials.js';

const TOPICS = ['tokens', 'credentials', 'login'] as const;

/** What changed: an account's tokens or health, its stored credentials, or a login's refusals. */
export type Topic = (typeof TOPICS)[number];

export function announcement(topic: Topic, id: string): string {
  return `${topic} ${id}`;
}

export function parseAnnouncement(message: string): { topic: Topic; id: string } | undefined {
  const [word, id = ''] = message.split(' ');
  const topic = TOPICS.find((each) => each === word);
  return topic && ACCOUNT_ID.test(id) ? { topic, id } : undefined;
}
