import { command } from './command-line.js';

test.each([
  [['sevre'], "error: unknown command 'sevre'\n(Did you mean serve?)\n"],
  [['start'], "error: unknown command 'start'\n"],
  [['token', 'a', '--crt', 'b'], "error: unknown option '--crt'\n(Did you mean --cert?)\n"],
  [['token', 'a', '--port', '1'], "error: unknown option '--port'\n"],
])('%j is offered only a word that is close', async (args, stderr) => {
  expect(await command(args)).toEqual({ code: 2, stdout: '', stderr });
});
