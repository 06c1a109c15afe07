import fc from 'fast-check';
import { ACCOUNT_ID } from '#libs/credentials/credentials.js';
import { announcement, parseAnnouncement } from './announcement.js';

const topics = fc.constantFrom('tokens', 'credentials', 'login');

test('an announcement is read back as it was made', () => {
  const property = fc.property(topics, fc.stringMatching(ACCOUNT_ID), (topic, id) => {
    expect(parseAnnouncement(announcement(topic, id))).toEqual({ topic, id });
  });
  fc.assert(property, { seed: 1 });
});

test('no message yields an unknown topic, or an id that is unfit for a path', () => {
  const ids = fc.string({ unit: fc.constantFrom('a', 'A', '..', '/', '\n', ' ', '{') });
  const property = fc.property(fc.oneof(topics, fc.string()), ids, (word, rest) => {
    const read = parseAnnouncement(`${word} ${rest}`);
    return !read || /^(tokens|credentials|login) a[a.]*$/.test(`${read.topic} ${read.id}`);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
