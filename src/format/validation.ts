import { checkOption, checkSynchronous, isObject } from '../core/checks.js';
import { messageOf, show, StatefulError } from '../core/errors.js';
import { isPlainObject } from '../core/json.js';
import { pathStep } from '../core/properties.js';
import type { StandardSchema, Validator, ValueFormat } from './slot.js';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
}

/** The `validate` of a state or an operator. In an instance of the user's class, a method of that name is its own. */
export function validatorOf(format: ValueFormat<unknown>): Validator | undefined {
  const { validate } = format;
  if (validate === undefined || isSchema(validate)) return validate;
  if (!isPlainObject(format)) return undefined;
  checkOption(typeof validate === 'function', 'validate', validate, 'a function or a Standard Schema');
  return validate;
}

/** Some libraries' schemas are functions. */
function isSchema(validate: unknown): validate is StandardSchema {
  const standard = (validate as Partial<StandardSchema> | null)?.['~standard'];
  return typeof standard?.validate === 'function';
}

/** The error for a restored value that `validate` refuses. `describe` names the value. */
export function validationError(
  validate: Validator,
  value: unknown,
  describe: () => string,
): StatefulError | undefined {
  const invalid = (reason: string, options?: { cause: unknown }): StatefulError =>
    new StatefulError(
      'STATE_INVALID',
      `${describe()} was saved with ${show(value)}, which validate refuses: ${reason}. Nothing stored was changed. ` +
        'Raise version and convert it in migrate, or mend validate.',
      options,
    );
  let result: unknown;
  try {
    result = isSchema(validate) ? validate['~standard'].validate(value) : validate(value);
  } catch (cause) {
    return invalid(messageOf(cause), { cause });
  }
  checkSynchronous('validate', result);
  if (!isSchema(validate)) {
    // A parser returns the value, and a test such as `value && value.ok` may return anything false.
    const refused = result === false || (!result && result !== undefined && !Object.is(result, value));
    // What `safeParse` gives.
    if (isObject(result) && result.success === false && 'error' in result) return invalid(messageOf(result.error));
    return refused ? invalid(`it returned ${show(result)}`) : undefined;
  }
  const { issues } = result as { readonly issues?: readonly Issue[] };
  return issues && invalid(issues.slice(0, 3).map(describeIssue).join('; '), { cause: issues });
}

function describeIssue({ message, path = [] }: Issue): string {
  const steps = path.map((step) => pathStep(isObject(step) ? step.key : step));
  return `${message.replace(/\.$/, '')} at value${steps.join('')}`;
}
