// As a word, or in a code such as invalid_pin, but not as an echo of the option "-pin".
const PIN_WORD = /(?<![\p{L}-])(pin|пин)(code)?(?!\p{L})/iu;
const PASSWORD_WORD = /(?<![\p{L}-])(password|passphrase|парол)/iu;
const REFUSAL_WORD =
  /wrong|invalid|incorrect|not (valid|correct|accepted)|\bbad\b|mismatch|fail|error|refus|reject|denied|locked|(tries|attempts?) (left|remain)|не ?верн|не ?правильн|неудач|ошиб|отказ|блокирован|осталось/iu;

export function mentionsPin(text: string): boolean {
  return PIN_WORD.test(text);
}

/** A banner or a prompt may name the PIN too, so the same line must say that something is wrong. */
export function saysPinIsWrong(text: string): boolean {
  return text
    .split(/[\r\n]+/)
    .some((line) => (mentionsPin(line) || PASSWORD_WORD.test(line)) && REFUSAL_WORD.test(line));
}
