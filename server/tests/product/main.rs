//! Tests of the built binary, used as people and scripts use it.

mod command_line;
mod files;
mod http;
mod limits;
mod replicas;
mod saving;
mod streaming;
mod support;
