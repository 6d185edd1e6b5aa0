// Requests to spatemp_widgets/tab.py. The code is always the same, and the request travels in the
// message's metadata, so no file name is ever run.
import { PageConfig } from "./jupyterlab.js";

const CODE = "__import__('spatemp_widgets.tab').tab.answer()";
// A tab's kernel imports nothing from the document's folder, which may have come from anyone.
const OWN_KERNEL = "import sys; sys.path[:] = filter(None, sys.path); ";
const ANSWER = "application/vnd.spatemp-lab+json";

/** A failure whose message is meant for the user. `details` is for whoever helps them. */
export class Failure extends Error {
  constructor(message, details = "") {
    super(message);
    this.details = details;
  }
}

/** Have the kernel do `action`, and give its answer. */
export async function ask(kernel, action, request = {}) {
  const code = action === "open" ? OWN_KERNEL + CODE : CODE;
  const future = kernel.requestExecute({ code, silent: true, stop_on_error: false }, true, {
    spatemp: { action, root: PageConfig.getOption("serverRoot"), ...request },
  });
  let answer;
  future.onIOPub = ({ content }) => {
    answer ??= content.data?.[ANSWER];
  };
  const { status, ename, evalue, traceback = [] } = (await future.done).content;
  if (answer?.refusal) throw new Failure(answer.refusal);
  if (answer) return answer.value;
  if (status === "aborted") throw new Failure("The kernel was interrupted.");

  const details = traceback.join("\n").replace(/\x1b\[[\d;]*m/g, "");
  if (ename === "ModuleNotFoundError") {
    throw new Failure(
      `The kernel “${kernel.name}” lacks a package: ${evalue}. ` +
        "Install spatemp-lab in the Python that this kernel runs, then try again.",
      details,
    );
  }
  throw new Failure(`Python stopped with ${ename}: ${evalue}`, details);
}
