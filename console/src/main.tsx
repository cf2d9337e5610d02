import { render } from "preact";

import { server } from "./state/server.js";
import { App } from "./ui/app.js";
import { applyStoredTheme } from "./ui/top-bar.js";

applyStoredTheme();
render(<App />, document.getElementById("root") ?? document.body);
void server.load();
