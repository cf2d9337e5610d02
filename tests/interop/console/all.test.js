// One process, so that the tests share one browser.
import "./form.test.js";
import "./calls.test.js";
import "./safety.test.js";
import "./commands.test.js";
import "./states.test.js";
