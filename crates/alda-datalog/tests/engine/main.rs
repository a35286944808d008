//! Tests of the engine through its public interface, most of them against a naive evaluator.

mod examples;
mod generate;
mod naive;
mod notation;
mod programs;
mod queries;
mod relations;
mod support;
