/** The parts of class-validator that settings use. Its index loads every rule, phone numbers too. */
import { createRequire } from 'node:module';
import type * as whole from 'class-validator';

export type { ValidationArguments } from 'class-validator';

const load = createRequire(import.meta.url);
const part = (path: string): typeof whole => load(`class-validator/cjs/${path}.js`) as typeof whole;

export const { IsIn } = part('decorator/common/IsIn');
export const { ValidateBy } = part('decorator/common/ValidateBy');
export const { Max } = part('decorator/number/Max');
export const { Min } = part('decorator/number/Min');
export const { Matches } = part('decorator/string/Matches');
export const { IsInt } = part('decorator/typechecker/IsInt');
export const { getMetadataStorage } = part('metadata/MetadataStorage');
export const { Validator } = part('validation/Validator');
