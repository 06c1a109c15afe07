/** Markup that is safe to send. Only the `html` template and the page's own assets make it. */
export class Html {
  constructor(readonly markup: string) {}
}

type Part = Html | string | number | false | null | undefined | Part[];

/** Everything put into the template is text, unless it is `Html`. Quote attributes with `"`. */
export function html(markup: TemplateStringsArray, ...parts: Part[]): Html {
  // The source's indentation is most of a page's bytes.
  const pieces = markup.map((piece, index) => piece.replace(/\n\s*/g, '\n') + render(parts[index]));
  return new Html(pieces.join(''));
}

function render(part: Part): string {
  if (part instanceof Html) return part.markup;
  if (Array.isArray(part)) return part.map(render).join('');
  if (part === false || part === null || part === undefined) return '';
  return String(part).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
