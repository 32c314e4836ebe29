//! Tests of the built binary, used as people and scripts use it.

mod command_line;
mod files;
mod http;
mod interrupting;
mod limits;
mod memory;
mod proxy;
mod recovery;
mod replicas;
mod saving;
mod site;
mod streaming;
mod support;
mod two_variables;
