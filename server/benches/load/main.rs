//! A lecture hall on loopback: a fresh server on two threads for each row of the tables in docs/server.md.
//!
//! It fails if a figure misses its target. Every loop is bounded, and each server is killed when its row ends.

mod crowd;
mod figures;
mod holders;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/product/support/server.rs"]
mod server;
#[path = "../../tests/product/support/slow.rs"]
mod slow;
mod soak;
mod socket;

use std::process::ExitCode;

use figures::Figure;
use server::Server;

type Row = (&'static str, &'static str, fn(&Server) -> Vec<Figure>);

const ROWS: [Row; 5] = [
    ("link", "1,000 clients open one link", crowd::one_link),
    ("different", "200 clients start different runs within 10 s", crowd::different_runs),
    ("wide", "They do so beside a width-512 run", crowd::beside_a_wide_run),
    ("slow", "8 clients hold the slowest proofs, and then leave", holders::hold_and_leave),
    ("soak", "200 clients do everything, for 10 minutes or PINNBOUND_SOAK_MINUTES", soak::soak),
];

fn main() -> ExitCode {
    // Cargo adds --bench.
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if let Some(unknown) = chosen.iter().find(|word| !ROWS.iter().any(|row| row.0 == *word)) {
        eprintln!("There is no row `{unknown}`. The rows are {}.", ROWS.map(|row| row.0).join(", "));
        return ExitCode::from(2);
    }
    rlimit::increase_nofile_limit(8192).expect("room for the clients' sockets");
    let mut met = true;
    for (_, title, measure) in
        ROWS.into_iter().filter(|row| chosen.is_empty() || chosen.iter().any(|word| word == row.0))
    {
        println!("\n{title}");
        for figure in measure(&Server::start(&["--threads", "2"])) {
            println!("  {figure}");
            met &= !figure.is_missed();
        }
    }
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
