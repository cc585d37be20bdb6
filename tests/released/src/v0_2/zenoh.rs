//! What 0.2.0 added behind the feature `zenoh`.

use dolqr_node::Endpoints;
use std::time::Duration;

fn endpoints_type() {
    let _: fn(Endpoints) -> Option<Duration> = |it| it.timeout;
}
