//! The shipped nginx configuration, installed in the system's own as the docs say.

#![cfg(unix)]

use crate::support::client::Client;
use crate::support::server::{Server, request};
use crate::support::services::Nginx;
use crate::support::{signal, small};

fn start() -> ([Server; 2], Nginx) {
    let replicas = [(); 2].map(|()| Server::start(&[]));
    let nginx = Nginx::start([replicas[0].port, replicas[1].port], "/pinnbound/");
    (replicas, nginx)
}

#[test]
fn serves_long_links_and_a_thousand_websockets() {
    let (_replicas, nginx) = start();
    let link = format!("GET /pinnbound/?problem={}", "x".repeat(60_000));
    let page = String::from_utf8(request(nginx.port, &link, &[], b"").body).unwrap();
    let has_page = option_env!("PINNBOUND_PAGE") != Some("none");
    assert!(page.contains(if has_page { "/pinnbound/api/preview?problem=x" } else { "no page" }));

    rlimit::increase_nofile_limit(4096).unwrap();
    let mut hall: Vec<_> =
        (0..1000).map(|seat| Client::at(nginx.port, &format!("/pinnbound/ws?route={seat}"))).collect();
    assert!(!hall[999].train(&small(0)).is_empty());
}

#[test]
fn a_frozen_replica_is_passed_over() {
    for first_request in ["page", "websocket"] {
        let (replicas, nginx) = start();
        signal(&replicas[0].process, "STOP");
        // Whichever replica these go to first, some go to the frozen one.
        for route in 0..12 {
            match first_request {
                "page" => assert_eq!(request(nginx.port, "GET /pinnbound/healthz", &[], b"").status, 200),
                _ => drop(Client::at(nginx.port, &format!("/pinnbound/ws?route={route}"))),
            }
        }
    }
}
