//! Trains networks on differential equations and proves bounds on their error.

pub mod network;
