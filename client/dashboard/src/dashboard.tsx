import { type JSX, render } from "preact";
import { Empty } from "./parts/notes";
import { useCell } from "./state/cell";
import { themeChoice } from "./state/preferences";
import { entry, signIn } from "./state/session";
import { followTheme } from "./state/theme";
import "./style/base.css";
import "./style/charts.css";
import "./style/dashboard.css";
import { Shell } from "./views/shell";
import { SignIn } from "./views/sign_in";

function Dashboard(): JSX.Element | null {
  const now = useCell(entry);
  if (now.stage === "in") return <Shell session={now.session} />;
  if (now.stage === "signed out") return <SignIn reason={now.reason} />;
  if (!now.failure) return null;
  return (
    <main role="alert">
      <Empty title="No connection">
        <p>The dashboard cannot start: {now.failure}. Trying again…</p>
      </Empty>
    </main>
  );
}

followTheme(themeChoice);
signIn();
render(<Dashboard />, document.body.appendChild(document.createElement("div")));
