//! The `sdmc` program.

mod arguments;
mod command;
mod destination;
mod progress;
mod summary;
mod text;

use std::process::ExitCode;

use clap::Parser;
use sdmc_common::{Error, ErrorKind, Result};

use arguments::{Arguments, Command};

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    progress::start_logging();
    match run(arguments.command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            progress::report_failure(&error);
            ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
        }
    }
}

fn run(command: Command) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()
        .map_err(Error::failed)?;
    let outcome = runtime.block_on(async {
        // With a handler, a file size limit fails a write instead of killing the process.
        #[cfg(unix)]
        let _file_too_large =
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::from_raw(libc::SIGXFSZ));
        match command {
            Command::Run(arguments) => command::run(arguments).await,
            Command::Build(arguments) => command::build(arguments).await,
            Command::Check(arguments) => command::check(&arguments),
            Command::Inspect(arguments) => command::inspect(arguments).await,
        }
    });
    runtime.shutdown_timeout(std::time::Duration::from_secs(1));
    outcome
}
