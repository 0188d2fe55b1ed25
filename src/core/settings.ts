/** What settings may be, besides that one whose default is a number must be a number of at least 1. */
interface SettingRules {
  choices?: Record<string, readonly unknown[]>;
  mayBeZero?: readonly string[];
}

/** Fills in the defaults. A wrong setting is a mistake in the program, so it throws. */
export function withDefaults<Settings>(options: object, defaults: Partial<Settings>, rules: SettingRules): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const settings: Record<string, unknown> = { ...defaults, ...Object.fromEntries(given) };
  for (const [name, fallback] of Object.entries(defaults)) {
    const value = settings[name];
    const choices = rules.choices?.[name];
    const least = rules.mayBeZero?.includes(name) ? 0 : 1;
    if (choices && !choices.includes(value)) throw new RangeError(`${name} must be one of ${choices.join(", ")}.`);
    if (typeof fallback === "number" && !(typeof value === "number" && value >= least)) {
      throw new RangeError(`${name} must be a number of at least ${least}.`);
    }
  }
  return settings as Settings;
}
