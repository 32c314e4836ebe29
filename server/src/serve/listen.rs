//! The server's life: logs, listening, and a clean stop.

use std::io::{self, IsTerminal, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::EnvFilter;

use super::options::{LogFormat, Options};
use super::{App, page, routes};
use crate::failure::Failure;
use crate::lessons::Course;

/// For requests under way to finish once the server is told to stop.
const GRACE: Duration = Duration::from_secs(5);
/// For a request's headers to arrive.
const HEADER_TIME: Duration = Duration::from_secs(30);
/// Room for a lecture hall to connect in the same instant.
const BACKLOG: u32 = 2048;
/// Lines that may wait to be written; more are dropped.
const LOG_LINES: usize = 10_000;
/// The engine gets as much stack here as on the command line's main thread.
const STACK_BYTES: usize = 8 << 20;
/// A long job keeps its thread while it waits for its next turn.
const MOST_THREADS: usize = 4096;

pub fn serve(options: Options) -> Result<(), Failure> {
    let _flush_logs = start_logging(&options)?;
    // Each connection is an open file, and the usual allowance is 1024.
    if let Err(error) = rlimit::increase_nofile_limit(4 * u64::from(options.limits.max_connections)) {
        tracing::warn!(%error, "cannot raise the limit on open files");
    }
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    // Or that space would count as the memory of whichever run came first.
    builder.on_thread_start(pinnbound_solvers::prepare_thread);
    let runtime = builder.enable_all().thread_stack_size(STACK_BYTES).max_blocking_threads(MOST_THREADS).build()?;
    let result = runtime.block_on(listen(options));
    // A long proof may still be running, and nobody waits for its result.
    runtime.shutdown_background();
    result
}

async fn listen(options: Options) -> Result<(), Failure> {
    let course = Course::read(options.lessons.as_deref())?;
    let app = App::new(options).map_err(Failure::usage)?;
    let panics = app.metrics.panics.clone();
    std::panic::set_hook(Box::new(move |panic| {
        panics.inc();
        tracing::error!(%panic, backtrace = %std::backtrace::Backtrace::capture(), "panic");
    }));
    let Options { host, port, .. } = &app.options;
    let listener = bind(host, *port).await.map_err(|error| {
        let hint = if error.kind() == io::ErrorKind::AddrInUse { " Choose another with --port." } else { "" };
        Failure::other(format!("Cannot listen on {host}, port {port}: {error}.{hint}"))
    })?;
    let stop = stop_signal()?;
    tokio::pin!(stop);
    announce(listener.local_addr()?);
    let for_database = app.clone();
    tokio::spawn(async move {
        if for_database.store.prepare().await.is_err() {
            tracing::warn!("runs cannot be saved until the database works; everything else goes on");
        }
    });

    let router = routes::router(app.clone(), course);
    loop {
        tokio::select! {
            () = &mut stop => break,
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => drop(tokio::spawn(converse(stream, router.clone(), app.stopping.subscribe()))),
                Err(error) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(Duration::from_millis(100)).await;
                }
            },
        }
    }
    drop(listener);
    finish(&app).await;
    Ok(())
}

async fn bind(host: &str, port: u16) -> io::Result<TcpListener> {
    let mut addresses = tokio::net::lookup_host((host.trim_matches(['[', ']']), port)).await?;
    let address = addresses.next().ok_or(io::ErrorKind::AddrNotAvailable)?;
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// Serves one connection. `axum::serve` would wait for ever for a client that sends nothing.
async fn converse(stream: TcpStream, router: Router, mut stopping: watch::Receiver<bool>) {
    stream.set_nodelay(true).ok();
    // Ends a connection whose client takes none of what it is sent.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&stream).set_tcp_user_timeout(Some(super::socket::PATIENCE)).ok();
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIME)
        .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
        .with_upgrades();
    tokio::pin!(connection);
    tokio::select! {
        _ = &mut connection => return,
        _ = stopping.wait_for(|stopping| *stopping) => connection.as_mut().graceful_shutdown(),
    }
    connection.await.ok();
}

async fn finish(app: &Arc<App>) {
    tracing::info!("stopping");
    app.stopping.send_replace(true);
    let closed = async {
        // Each connection holds a receiver until it is done.
        app.stopping.closed().await;
        app.store.close().await;
    };
    tracing::info!(in_time = timeout(GRACE, closed).await.is_ok(), "stopped");
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

fn announce(address: SocketAddr) {
    tracing::info!(%address, version = env!("CARGO_PKG_VERSION"), "listening");
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let usable = interfaces.iter().filter(|interface| !interface.is_link_local());
    let mut lines = directions(address, usable.map(|interface| interface.ip()).collect());
    lines.extend((!page::is_built()).then(|| page::MISSING.into()));
    // A closed standard output is no reason to stop serving.
    writeln!(io::stdout(), "{}", lines.join("\n")).ok();
}

/// Where to find a server that listens on `address`, on a machine that has these interfaces.
fn directions(address: SocketAddr, interfaces: Vec<IpAddr>) -> Vec<String> {
    let url = |ip: IpAddr| format!("http://{}/", SocketAddr::new(ip, address.port()));
    let (own, others) = match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => (Ipv4Addr::LOCALHOST.into(), interfaces),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => (Ipv6Addr::LOCALHOST.into(), interfaces),
        one => (one, vec![one]),
    };
    let for_students = others.into_iter().filter(|ip| !ip.is_loopback() && (ip.is_ipv4() || address.is_ipv6()));
    let for_students = for_students.map(|ip| format!("Students on this network open {}", url(ip)));
    std::iter::once(format!("pinnbound is at {}", url(own))).chain(for_students).collect()
}

/// Lines are written by a thread of their own, so that a slow disk or a full pipe holds up no request.
fn start_logging(options: &Options) -> Result<WorkerGuard, Failure> {
    let filter = EnvFilter::try_new(&options.log).map_err(|error| Failure::usage(format!("--log: {error}.")))?;
    let terminal = io::stderr().is_terminal();
    let (writer, flush) = NonBlockingBuilder::default().buffered_lines_limit(LOG_LINES).finish(io::stderr());
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_writer(writer).log_internal_errors(false);
    match options.log_format.unwrap_or(if terminal { LogFormat::Text } else { LogFormat::Json }) {
        LogFormat::Text => logger.with_ansi(terminal).with_target(false).init(),
        LogFormat::Json => logger.json().flatten_event(true).init(),
    }
    Ok(flush)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn students_are_told_an_address_only_when_they_can_reach_it() {
        let interfaces = ["127.0.0.1", "192.0.2.7", "2001:db8::7"].map(|ip| ip.parse().unwrap());
        let lines = |address: &str| directions(address.parse().unwrap(), interfaces.into());
        let own = "pinnbound is at http://127.0.0.1:8080/";
        assert_eq!(lines("127.0.0.1:8080"), [own]);
        assert_eq!(lines("0.0.0.0:8080"), [own, "Students on this network open http://192.0.2.7:8080/"]);
        assert_eq!(lines("[::]:8080")[2], "Students on this network open http://[2001:db8::7]:8080/");
    }
}
