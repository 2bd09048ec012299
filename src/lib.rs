mod config;
mod engine;
mod error;
mod model;
mod notice;
#[cfg(test)]
mod testing;
