//! The `completions` command.

use clap::{Arg, Command};
use clap_complete::Shell;

use super::context_command::STORED_NAME;

/// Stands in the generated script for the contexts' names, which are known only when the user presses Tab.
const NAMES: &str = "PROCFRAME_CONTEXT_NAMES";

/// `context` is the name of the command that manages contexts, if there is one.
pub(super) fn script(command: Command, shell: Shell, context: Option<&str>) -> Vec<u8> {
    let program = command.get_name().to_owned();
    let context = context.filter(|_| matches!(shell, Shell::Bash | Shell::Zsh | Shell::Fish));
    let (mut command, mut script) =
        (if context.is_some() { mark_names(command) } else { command }, Vec::new());
    clap_complete::generate(shell, &mut command, &program, &mut script);
    let Some(context) = context else { return script };
    let (script, list) =
        (String::from_utf8_lossy(&script), format!("{program} {context} list --names 2>/dev/null"));
    let script = match shell {
        Shell::Zsh => script.replace(&format!("({NAMES})"), &format!("{{compadd -- $({list})}}")),
        // clap_complete gives fish no positional arguments.
        Shell::Fish => format!(
            "{}complete -c {program} -n '__fish_seen_subcommand_from {context}; and __fish_seen_subcommand_from use delete' \
             -f -a '({list})'\n",
            script.replace(&format!("{NAMES}\\t''"), &format!("({list})")),
        ),
        _ => script.replace(NAMES, &format!("$({list})")),
    };
    script.into_bytes()
}

fn mark_names(command: Command) -> Command {
    let mark = |arg: Arg| match arg.get_id().as_str() {
        "global:context" | STORED_NAME => arg.value_parser([NAMES]),
        _ => arg,
    };
    command.mut_args(mark).mut_subcommands(mark_names)
}
