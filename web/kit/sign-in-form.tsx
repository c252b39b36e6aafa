import { queryStringOf } from '../../client/http.js';
import { Field } from './forms.js';
import { useVisit } from './layout.js';
import { ButtonLink } from './parts.js';

export function SignInForm({ next, user }: { next: string; user?: string }) {
  return (
    <div class="card">
      {useVisit()?.site.hasOidc && (
        <p>
          <ButtonLink
            href={`/sign-in/institution${queryStringOf({ next })}`}
            text="Sign in with your institution"
            isPrimary
          />
        </p>
      )}
      <form method="post" action="/sign-in" class="stacked">
        <input type="hidden" name="next" value={next} />
        <Field name="user" label="User name" autocomplete="username" value={user} />
        <Field
          name="password"
          label="Password"
          type="password"
          autocomplete="current-password"
          required
          hint="Or paste a token, and leave the name blank."
        />
        <button class="primary" type="submit">
          Sign in
        </button>
      </form>
      <p class="hint">No password yet? An administrator can send you a sign-in link.</p>
    </div>
  );
}
