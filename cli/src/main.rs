//! The `sdmc` program.

mod arguments;
mod book_summary;
mod cluster;
mod command;
mod destination;
mod downloads;
mod driver;
mod logging;
mod output;
mod progress;
mod report;
mod signals;
mod summary;
mod text;

use std::process::ExitCode;
use std::time::Duration;

use sdmc_common::{Error, ErrorKind, Result};

use arguments::{Arguments, Command};
use logging::Logging;

fn main() -> ExitCode {
    let Arguments { command, logging, circumstances } = Arguments::read();
    circumstances.apply();
    logging.start(matches!(command, Command::Run(_)));
    // These threads only wait for sockets and files; arithmetic has its own.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
    let outcome = runtime.map_err(Error::failed).and_then(|runtime| {
        let outcome = runtime.block_on(run(command, &logging));
        runtime.shutdown_timeout(Duration::from_millis(500));
        outcome
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            logging.report_failure(&error);
            ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
        }
    }
}

async fn run(command: Command, logging: &Logging) -> Result<()> {
    signals::survive_file_size_limits();
    match command {
        Command::Run(arguments) => command::run(arguments, logging).await,
        Command::Build(arguments) => command::build(arguments, logging).await,
        Command::Check(arguments) => command::check(&arguments).await,
        Command::Calibrate(arguments) => command::calibrate(&arguments),
        Command::Compare(arguments) => command::compare(arguments).await,
        Command::Tune(arguments) => command::tune(arguments).await,
        Command::Inspect(arguments) => command::inspect(arguments).await,
        Command::Report(arguments) => command::report(arguments).await,
        Command::Export(arguments) => command::export(arguments).await,
        Command::Verify(arguments) => command::verify(arguments, logging).await,
        Command::Gc(arguments) => command::gc(arguments).await,
        Command::Example { name } => command::example(name.as_deref()),
        Command::Schema => command::schema(),
        Command::Completions { shell } => command::completions(shell),
        Command::Coordinator(arguments) => command::coordinator(arguments).await,
        Command::Worker(arguments) => command::worker(arguments).await,
        Command::Submit(arguments) => command::submit(arguments).await,
        Command::Status(arguments) => command::status(arguments).await,
        Command::Fetch(arguments) => command::fetch(arguments, logging).await,
        Command::Cancel(arguments) => command::cancel(arguments).await,
        Command::Plan(arguments) => command::plan(arguments).await,
        Command::Task(arguments) => command::task(arguments).await,
    }
}
