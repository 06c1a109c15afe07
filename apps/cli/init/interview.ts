import { messageOf, UserError } from '#libs/text/user-error.js';
import { readCertificates } from '#libs/tls/pem.js';
import { withPrompt, type Ask } from '../terminal/standard-input.js';
import { flagOf, QUESTIONS, type Answers, type Question } from './questions.js';

/** Fills in what the flags left open: by asking in a terminal, and elsewhere with the defaults. */
export function completeAnswers(flags: Answers, mayAsk: boolean): Promise<Answers> {
  return mayAsk ? withPrompt((ask) => interview(flags, ask)) : interview(flags);
}

async function interview(flags: Answers, ask?: Ask): Promise<Answers> {
  const answers: Answers = {};
  for (const question of QUESTIONS) {
    const { name, only, unasked } = question;
    const given = flags[name];
    if (only && !only[0](answers)) {
      if (given !== undefined) throw new UserError(`${flagOf(name)} needs ${only[1]}.`);
      continue;
    }
    const fallback =
      typeof question.fallback === 'function'
        ? question.fallback({ ...flags, ...answers })
        : question.fallback;
    if (ask && given === undefined && !unasked) {
      answers[name] = await askUntilRight(ask, question, fallback);
      continue;
    }
    const answer = given ?? fallback ?? '';
    const mistake = mistakeIn(answer, question, fallback);
    if (mistake) throw new UserError(`${flagOf(name)}: ${mistake}`);
    answers[name] = answer;
  }
  return answers;
}

async function askUntilRight(ask: Ask, question: Question, fallback?: string): Promise<string> {
  const { text, choices } = question;
  const offered = choices ? ` (${choices.join(', ')})` : '';
  const preset = fallback === undefined ? '' : ` [${fallback || 'none'}]`;
  for (;;) {
    const typed = (
      await ask(`${text.charAt(0).toUpperCase()}${text.slice(1)}${offered}${preset}: `)
    ).trim();
    const answer = typed === '' || (typed === 'none' && fallback === '') ? (fallback ?? '') : typed;
    const mistake = mistakeIn(answer, question, fallback);
    if (!mistake) return answer;
    console.error(mistake);
  }
}

function mistakeIn(answer: string, question: Question, fallback?: string): string | undefined {
  const { text, value, choices, verify } = question;
  if (answer === '') return fallback === '' ? undefined : `Give ${text}.`;
  if (/\p{Cc}/u.test(answer)) return 'Remove the line break or control character.';
  if (choices && !choices.includes(answer)) return `Give one of: ${choices.join(', ')}.`;
  try {
    (value === 'file' ? readCertificates : verify)?.(answer);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
