//! Settings that a library takes only from the environment, which safe code cannot change once it runs.

use std::os::unix::process::CommandExt;
use std::process::Command;

/// Replaces this process by itself with the variable `name` set, unless it is set already.
pub(crate) fn restart_with(name: &str, value: &str) {
    let mut arguments = std::env::args_os();
    if std::env::var_os(name).is_none_or(|value| value.is_empty())
        && let (Ok(program), Some(called)) = (std::env::current_exe(), arguments.next())
    {
        let error = Command::new(program).arg0(called).args(arguments).env(name, value).exec();
        crate::output::warn([format!("cannot restart with {name}='{value}', so set that yourself: {error}")]);
    }
}
