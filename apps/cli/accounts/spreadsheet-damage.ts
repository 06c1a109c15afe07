/** How a spreadsheet rewrites text that it takes for a number, a date or a formula. */
export interface Damage {
  /** What the value now looks like. */
  looksLike: string;
  /** `certain`: nobody would type it. `possible`: somebody might, as a password of their own. */
  likelihood: 'certain' | 'likely' | 'possible';
}

const MONTH =
  '(янв|февр?|март?|апр|ма[йя]|июнь?|июль?|авг|сент?|окт|нояб?|дек|' +
  'jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\\.?';
const ERRORS =
  'NAME\\?|ИМЯ\\?|VALUE!|ЗНАЧ!|REF!|ССЫЛКА!|DIV/0!|ДЕЛ/0!|NUM!|ЧИСЛО!|NULL!|ПУСТО!|N/A|Н/Д';

const SIGNS: [RegExp, Damage['looksLike'], Damage['likelihood']][] = [
  [/^-?\d([.,]\d+)?E\+\d+$/, 'a number with an exponent', 'certain'],
  [new RegExp(`^#(${ERRORS})$`), "a formula's error", 'certain'],
  [/^-?\d([.,]\d+)?E-\d\d+$/, 'a number with an exponent', 'likely'],
  [new RegExp(`^\\d\\d?[ ./-]${MONTH}([ ./-]?\\d{2,4})?$`, 'i'), 'a date', 'likely'],
  [new RegExp(`^${MONTH}[ ./-]\\d\\d$`, 'i'), 'a date', 'likely'],
  [/^(ИСТИНА|ЛОЖЬ)$/, 'a logical value', 'likely'],
  [/^#{4,}$/, 'a column too narrow for its value', 'likely'],
  [
    /^(\d\d?[./]\d\d?[./](\d\d|\d{4})|\d{4}-\d\d-\d\d)( \d\d?:\d\d(:\d\d)?)?$/,
    'a date',
    'possible',
  ],
  [/^\d{1,4}:\d\d(:\d\d)?( [AP]M)?$/, 'a time', 'possible'],
  [/^(TRUE|FALSE)$/, 'a logical value', 'possible'],
  [/^[1-9]\d{14}0+$/, 'a number rounded to 15 digits', 'possible'],
  [
    /^-?\d{1,3}([ \u00a0]\d{3})+(,\d+)?$|^-?\d+(,\d+%?|(\.\d+)?%)$/,
    'a formatted number',
    'possible',
  ],
  [/\?{3}/, 'letters that the encoding could not hold', 'possible'],
];

export function damageOf(value: string): Damage | undefined {
  const sign = SIGNS.find(([pattern]) => pattern.test(value));
  return sign && { looksLike: sign[1], likelihood: sign[2] };
}
