//! The command line: runs the command that the arguments name, and gives the exit status.

mod arguments;
mod commands;
mod output;
mod source;

use std::io::{self, Write};
use std::process::ExitCode;

use arguments::{Arguments, Command};

use crate::answer::error_json;
use crate::failure::Failure;
use crate::files;

pub fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    // Looked for by hand, as it must also count when the other arguments are refused.
    let json = words.iter().any(|word| word == "--json");
    let result = match Arguments::read(words) {
        Ok(arguments) => execute(arguments.command),
        Err(error) if json && error.use_stderr() => {
            let text = error.to_string();
            let lines = text.lines().take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
            let words: Vec<_> = lines.flat_map(str::split_whitespace).skip(1).collect();
            Err(Failure::usage(words.join(" ").replace(" tip: ", "; ")))
        }
        Err(error) => error.exit(),
    };
    ExitCode::from(result.unwrap_or_else(|failure| {
        if !json || files::print(&(error_json(&failure.refusal) + "\n")).is_err() {
            complain(&failure);
        }
        failure.status
    }))
}

fn execute(command: Command) -> Result<u8, Failure> {
    let execute = move || match command {
        Command::Serve(options) => crate::serve::serve(options).map(|()| 0),
        Command::Run(arguments) => commands::run(&arguments),
        Command::Certify(arguments) => commands::certify(&arguments),
        Command::Verify { file, output } => commands::verify(&file, &output),
        Command::Site { folder, lessons } => commands::site(&folder, lessons.as_deref()),
        Command::Read { source, json } => commands::read(&source, json),
        Command::Presets { json } => commands::presets(json),
    };
    // Scripts are promised status 1, and JSON, for anything else that goes wrong.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(execute))
        .unwrap_or_else(|_| Err(Failure::other("This met a fault in pinnbound itself. Nothing was proven.")))
}

/// A remark that does not stop the command. Standard output is kept for the result.
fn note(remark: &str) {
    writeln!(io::stderr(), "note: {remark}").ok();
}

fn complain(failure: &Failure) {
    write!(io::stderr(), "{failure}").ok();
}
