import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../shared/errors.ts';
import { RefusalError, requestAs } from '../api/request.ts';
import { credentialsFor, signIn } from '../api/session.ts';
import { Notice } from './parts.tsx';

export function SignIn({ wasRefused }: { readonly wasRefused: boolean }): VNode {
  const [failure, setFailure] = useState(wasRefused ? 'Your password is no longer accepted.' : '');
  const [isBusy, setBusy] = useState(false);
  const userInput = useRef<HTMLInputElement>(null);
  useEffect(() => {
    document.title = 'Sign in · Tidemark';
    userInput.current?.focus();
  }, []);

  async function submit(form: FormData): Promise<void> {
    const credentials = credentialsFor(String(form.get('user')), String(form.get('password')));
    setBusy(true);
    try {
      // The one statement that every user may run.
      await requestAs(credentials, '/query/read-only', { form: { q: 'SHOW DATABASES' } });
      signIn(credentials);
    } catch (error) {
      const isWrong = error instanceof RefusalError && error.status === 401;
      setFailure(isWrong ? 'The user name or the password is wrong.' : `Could not sign in: ${messageOf(error)}.`);
      setBusy(false);
    }
  }

  return (
    <main class="sign-in">
      <form
        class="card"
        onSubmit={(event) => {
          event.preventDefault();
          if (!isBusy) void submit(new FormData(event.currentTarget));
        }}
      >
        <img src="icon.svg" alt="" width={40} height={40} />
        <h1>Sign in to Tidemark</h1>
        <p>Use a database user. An admin sees the whole cluster; anyone else can explore their databases.</p>
        {failure && <Notice tone="critical" title={failure} />}
        <label>
          User name
          <input ref={userInput} name="user" autocomplete="username" autocapitalize="none" required />
        </label>
        <label>
          Password
          <input name="password" type="password" autocomplete="current-password" />
        </label>
        <button type="submit" class="button primary">
          {isBusy ? 'Signing in…' : 'Sign in'}
        </button>
      </form>
    </main>
  );
}
