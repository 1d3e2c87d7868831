import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Problem } from "../parts/notes";
import { signIn } from "../state/session";

export function SignIn({ reason }: { reason: string }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    document.title = "Signed out · Faultline";
    input.current?.select();
  }, [reason]);
  return (
    <main>
      <form
        class="panel stack sign-in"
        onSubmit={(event) => {
          event.preventDefault();
          signIn(input.current?.value.trim());
        }}
      >
        <h1>Sign in to Faultline</h1>
        <label class="field">
          Token
          <input ref={input} type="password" required autocomplete="current-password" />
        </label>
        {reason && <Problem>{reason}</Problem>}
        <button type="submit" class="primary">
          Sign in
        </button>
        <p class="muted">
          The token is kept until this tab is closed. An administrator makes one with <code>faultlined token add</code>.
        </p>
      </form>
    </main>
  );
}
